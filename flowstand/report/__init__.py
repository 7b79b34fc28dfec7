"""The calibration report, and its figures singly."""

from flowstand.report.document import save_overview, write_report

__all__ = ["save_overview", "write_report"]
