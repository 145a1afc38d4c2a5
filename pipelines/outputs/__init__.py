"""What a run leaves behind: the output folder, the cache, PostgreSQL, the summary and the report."""
