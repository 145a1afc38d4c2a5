"""Rows of cells turned into lives: each unit's age and what became of it."""
