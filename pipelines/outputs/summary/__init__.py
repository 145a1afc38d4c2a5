"""What the terminal says at the end of a run or a check."""

from pipelines.outputs.summary.after_check import of_check
from pipelines.outputs.summary.after_run import of_run
from pipelines.outputs.summary.records import counts_line, log_line

__all__ = ["counts_line", "log_line", "of_check", "of_run"]
