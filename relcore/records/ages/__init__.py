"""The summary of ages: what checks of a model read in place of the records, at a size that does not grow with them."""
