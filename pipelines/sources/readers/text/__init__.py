"""Text files: first the encoding, and then JSON, or the dialect of a delimited table and its cells."""
