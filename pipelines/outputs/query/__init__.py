"""SQL over the published tables and their history."""

from pipelines.outputs.query.delivery import answer, save
from pipelines.outputs.query.running import query, query_runs

__all__ = ["answer", "query", "query_runs", "save"]
