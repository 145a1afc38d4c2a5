"""Forecasts as they would have been on past dates, beside what then happened."""
