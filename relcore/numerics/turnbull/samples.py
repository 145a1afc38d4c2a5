"""The records of many samples, from which a curve is estimated for each."""

from typing import NamedTuple

from relcore.arrays import Floats, Ints


class AtAges(NamedTuple):
    """Units at ages, each in one of the samples."""

    sample: Ints
    age: Floats
    units: Floats


class Failures(NamedTuple):
    """Failures in the *window* (low, high], or at that exact age if the two are equal."""

    sample: Ints
    low: Floats
    high: Floats
    units: Floats


class Samples(NamedTuple):
    """A unit is at risk after its entry age, and up to its censoring age. `entries` lists only the late ones."""

    size: int
    failures: Failures
    censored: AtAges
    entries: AtAges
