"""The nonparametric hazard between any two ages, for units that are already running. Start at `steps.py`."""
