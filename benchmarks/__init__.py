"""Seeded workloads, each timed beside its peer: `make bench`. All data are simulated."""
