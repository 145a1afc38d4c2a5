"""Mirror a run into PostgreSQL. This package needs the postgres extra."""

from pipelines.outputs.postgres.mirror import PostgresMirror

__all__ = ["PostgresMirror"]
