"""Which column is which: matched by name, and where a name is not ours, judged by its header and its cells."""
