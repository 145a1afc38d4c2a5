"""Figures that come from a whole curve: the mean, median and B10 life, and the best age for replacement."""
