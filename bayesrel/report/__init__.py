"""One self-contained HTML page about a fit, to hand to a reviewer."""

from bayesrel.report.page import write_report

__all__ = ["write_report"]
