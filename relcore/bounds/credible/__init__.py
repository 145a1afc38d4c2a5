"""Credible limits, by simulation. Start at `limits.py`."""
