"""Where files are found, and how each format becomes a table of raw cells."""
