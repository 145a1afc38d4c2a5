"""Life tables."""

from relcore.numerics.life_table.table import LifeTable, Reading, life_table

__all__ = ["LifeTable", "Reading", "life_table"]
