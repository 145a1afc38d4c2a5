"""Searches for the top or the bottom of a function."""
