"""The likelihood of records under a parametric family, and its maximum. Start at `likelihood.py`."""
