"""Exposure summaries: tables whose rows give failures and time on test in total, with no ages."""
