"""One HTML page that needs no network: what needs attention, the forecast, and a view of each system and type."""

from pipelines.outputs.report.page import render

__all__ = ["render"]
