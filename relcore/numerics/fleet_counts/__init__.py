"""How many failures a fleet will have, with and without renewal."""
