"""Does the model suit the data? Score tests on normal-score residuals, calibrated by simulation."""

from bayesrel.checks.goodness.entries import form_goodness, model_goodness

__all__ = ["form_goodness", "model_goodness"]
