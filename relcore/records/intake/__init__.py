"""From typed columns and Arrow's batches to a raw table, and the rows at its margins that are no records."""
