"""How surprising records are under a Beta prior: at one time, and along a whole curve."""
