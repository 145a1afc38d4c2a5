"""One distribution over a family's parameters, integrated here or drawn elsewhere. Start at `mixture.py`."""
