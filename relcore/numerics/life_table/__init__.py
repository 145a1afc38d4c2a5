"""The records' share of a nonparametric bound: who is at risk, and who fails, at each age.

The chance of surviving t is a product of Beta(r − d + c, d) over the ages with d failures among r at risk, where c is
what the prior adds to those at risk. Each such Beta is a *factor*, and r − d are its *survivors*. A failure is *vague*
if its age is known only as a range, and *straddles* t if that range holds t.

Start at `table.py`. docs/methods.md says where vague records are placed, and how late entry errs wide.
"""

from relcore.numerics.life_table.factors import Factors, Keeper
from relcore.numerics.life_table.levels import Levels
from relcore.numerics.life_table.reading import Reading
from relcore.numerics.life_table.side_by_side import life_tables
from relcore.numerics.life_table.table import LifeTable, life_table

__all__ = ["Factors", "Keeper", "Levels", "LifeTable", "Reading", "life_table", "life_tables"]
