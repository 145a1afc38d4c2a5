"""Records from a query of PostgreSQL or SQLite."""
