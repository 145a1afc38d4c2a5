"""The survival curve that makes the records likeliest, with no model. Start at `estimate.py`."""
