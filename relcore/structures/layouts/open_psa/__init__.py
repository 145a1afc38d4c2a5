"""The Open-PSA Model Exchange Format: its names, its logic, its values and its common-cause groups."""
