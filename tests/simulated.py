"""Simulated records of known lives, seen in the ways that fleets see them."""

import numpy as np
import polars as pl


def table(failed, low, high=None, **columns):
    status = np.where(failed, "failed", "running")
    ages = {"time_min": low, "time_max": low if high is None else high}
    return pl.DataFrame({"component_type": "unit", "status": status, **ages, **columns})


def complete(life, rng):
    return table(np.ones(len(life), bool), life)


def censored(life, rng, longest=2000):
    stop = rng.uniform(0, longest, len(life))
    return table(life <= stop, np.minimum(life, stop))


def mostly_running(life, rng):
    return censored(life, rng, longest=600)


def rounded(life, rng):
    return censored(life, rng).with_columns((pl.col("time_min", "time_max") / 10).round().clip(1) * 10)


def late(life, rng):
    entry = rng.uniform(0, 900, len(life)) * (rng.random(len(life)) < 0.8)
    stop = entry + rng.uniform(0, 900, len(life))
    return table(life <= stop, np.minimum(life, stop), entry=entry).filter(life > entry)


def inspected(life, rng, every=None):
    """Each unit has a period of its own, unless all are inspected alike."""
    period = np.full(len(life), float(every)) if every else rng.uniform(100, 500, len(life))
    last = period * rng.integers(1, 7, len(life))
    before = np.floor(life / period) * period
    failed = life <= last
    return table(failed, np.where(failed, before, last), np.where(failed, before + period, last))


def inspected_yearly(life, rng):
    return inspected(life, rng, every=365.25)


def seen_once(life, rng):
    age = rng.uniform(50, 2000, len(life))
    return table(life <= age, np.where(life <= age, 0, age), age)


WAYS = [complete, censored, mostly_running, rounded, late, inspected, inspected_yearly, seen_once]
