"""`relbands serve`: refresh on a schedule. Prefect keeps the schedule, and `loop.py` runs what falls due."""
