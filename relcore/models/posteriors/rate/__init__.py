"""A set of gamma distributions of a failure rate. Start at `gamma_rate.py`."""
