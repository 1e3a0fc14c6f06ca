"""Variable selection by joint credible regions, for logistic regression and for systems."""

from bayesrel.selection.choice import Selection
from bayesrel.selection.logistic import SparseLogistic
from bayesrel.selection.logistic_fit import SparseLogisticFit
from bayesrel.selection.path import CrediblePath, credible_path
from bayesrel.selection.system import SparseSystem
from bayesrel.selection.system_fit import SparseSystemFit

__all__ = [
    "CrediblePath",
    "Selection",
    "SparseLogistic",
    "SparseLogisticFit",
    "SparseSystem",
    "SparseSystemFit",
    "credible_path",
]
