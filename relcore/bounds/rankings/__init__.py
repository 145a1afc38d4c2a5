"""Which parts of a system matter most: importance, criticality, redundancy and cut sets."""
