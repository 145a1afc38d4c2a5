"""Without a `time_unit`, ages stand as they are written. So what each type was measured in is noted, and compared."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from relcore.errors import InputError
from relcore.names import fold, listed
from relcore.notices import Kind, warn
from relcore.records.cells import units

# What tells the unit of an age.
Origin = Literal["cells", "durations", "dates", "header", "nothing"]

_CONVERT = 'Set time_unit, as in time_unit = "hours": dates and units of time are then converted to it.'
USE_RATE = "To turn one measure into another, such as days into km, give those rows a rate of use in `usage`."
# The manifest names so many types for each measure of a file. All of them, for a file a day, would take megabytes.
_LISTED_TYPES = 10


@dataclass(frozen=True, order=True)
class Measure:
    """What some ages under one header were measured in. `unit` is empty if nothing tells."""

    unit: str
    origin: Origin
    header: str


TypesByMeasure = dict[Measure, list[str]]


@dataclass(frozen=True)
class MeasuredTypes:
    measure: Measure
    types: list[str]
    other_types: int = 0  # How many more there are, if the list has been cut short.

    def abridged(self) -> "MeasuredTypes":
        return MeasuredTypes(self.measure, self.types[:_LISTED_TYPES], len(self.types[_LISTED_TYPES:]))


def gathered(batches: Iterable[Sequence[TypesByMeasure]]) -> list[list[MeasuredTypes]]:
    """For each file, what `types_by_measure` gave for all batches, in an order that does not depend on theirs."""
    return [_gathered(own) for own in zip(*batches, strict=True)]


def _gathered(batches: Iterable[TypesByMeasure]) -> list[MeasuredTypes]:
    types: TypesByMeasure = {}
    for batch in batches:
        for measure, names in batch.items():
            types[measure] = list({*types[measure], *names}) if measure in types else names
    return [MeasuredTypes(measure, sorted(types[measure])) for measure in sorted(types)]


class _Sighting(NamedTuple):
    file: str
    component_type: str
    measure: Measure

    def __str__(self) -> str:
        unit = self.measure.unit or "no stated unit"
        source = " from dates" if self.measure.origin == "dates" else ""
        return f"{unit}{source} ({self.file}, column {self.measure.header!r})"


def check_measures(files: Sequence[tuple[str, list[MeasuredTypes]]]) -> None:
    """Stop or warn if ages in different units would be added, or would share the axis of time."""
    # For each type, the first sighting of each unit and origin.
    by_type: dict[str, dict[tuple[str, Origin], _Sighting]] = defaultdict(dict)
    # Most files say what earlier ones did.
    met: dict[Measure, set[str]] = defaultdict(set)
    for file, measured in files:
        for each in measured:
            if met[each.measure].issuperset(each.types):
                continue
            new_types = sorted(set(each.types) - met[each.measure])
            met[each.measure].update(new_types)
            for name in new_types:
                sighting = _Sighting(file, name, each.measure)
                by_type[fold(name)].setdefault((each.measure.unit, each.measure.origin), sighting)
    mixed: dict[str, list[str]] = defaultdict(list)  # The types that have each mixture.
    for seen in by_type.values():
        sightings = list(seen.values())
        _refuse_cells_that_differ(sightings)
        if _may_differ([each.measure for each in sightings]):
            mixed[" and ".join(map(str, sightings))].append(sightings[0].component_type)
    for mixture, names in mixed.items():
        text = f"The ages of {listed(names)} are in {mixture}, and were added as they stand."
        warn(Kind.READING, "records", f"{text} {_CONVERT} {USE_RATE}", prefixed=False)
    if not mixed:
        _warn_of_types_that_differ([each for seen in by_type.values() for each in seen.values()])


def _refuse_cells_that_differ(sightings: list[_Sighting]) -> None:
    written = {each.measure.unit: each for each in sightings if each.measure.origin == "cells"}
    if len(written) > 1:
        mixture = " and ".join(map(str, written.values()))
        remedy = _CONVERT if written.keys() <= units.SECONDS_IN.keys() else "Give them all in one unit."
        raise InputError(f"the ages of {sightings[0].component_type!r} are in {mixture}, and cannot be added. {remedy}")


def _may_differ(measures: list[Measure]) -> bool:
    """Bare numbers are taken to share the unit that another header names, but not that of dates or of single cells."""
    origins = {measure.origin for measure in measures}
    if "nothing" in origins and not origins <= {"nothing", "header"}:
        return True
    return len({measure.unit for measure in measures if measure.unit}) > 1


def _warn_of_types_that_differ(sightings: list[_Sighting]) -> None:
    by_unit = {each.measure.unit: each for each in sightings if each.measure.unit}
    if len(by_unit) > 1:
        told = " and ".join(f"{each.component_type!r} is in {each}" for each in by_unit.values())
        text = f"Types share `times` and systems, but {told}."
        warn(Kind.READING, "records", f"{text} {_CONVERT} {USE_RATE}", prefixed=False)
