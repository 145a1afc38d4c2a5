"""The least and greatest reliability over sets of count distributions."""
