"""Numerical routines: arrays in, arrays out. Nothing here knows about records, models or systems."""
