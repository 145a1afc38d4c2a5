"""Event logs: a row is something that happened, and lives are what lies between the rows.

Each table is read into `events` by itself, so that it can be cached. When all are read, the whole log is replayed:
events are put in their `positions`, each position's `history` is cut into stays, and `ages` makes lives of those.
"""
