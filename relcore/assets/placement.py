"""Which record is the present unit of each position of each asset.

A position's records are those of every unit that it has held. The one that is running is there now. If none is, a
suspected failure may be. Otherwise the position is down.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.arrays import Floats, Ints
from relcore.errors import InputError
from relcore.names import fold, listed, suggest
from relcore.records.cells.batch import SHOWN_FAULTS
from relcore.records.cells.status import RUNNING, SUSPECTED
from relcore.records.cells.text import folded
from relcore.records.fleet import Group, group_key
from relcore.records.lives.sample import Sample, key_columns
from relcore.structures.structure import Structure

# In place of the row of a position's present unit: it has none, or it has one of age 0 with no record.
DOWN = -1
NEW = -2

# How many of a position's rival running units a message points to.
_SHOWN_ROWS = 3


def _refuse(faults: Sequence[str]) -> None:
    if not faults:
        return
    lines = ["the state of some assets is not clear:", *faults[:SHOWN_FAULTS]]
    if len(faults) > SHOWN_FAULTS:
        lines.append(f"… and {len(faults) - SHOWN_FAULTS:,} more.")
    raise InputError("\n  ".join(lines))


def with_components(records: pl.DataFrame, structure: Structure) -> pl.DataFrame:
    """With each record's `component` index. Positions match exactly, or else whatever their case."""
    exact = {name: index for index, name in enumerate(structure.type_of)}
    index_of = {fold(name): index for name, index in exact.items()} | exact
    known = {name: index_of.get(name, index_of.get(fold(name))) for name in records["position"].unique()}
    records = records.with_columns(component=pl.col("position").replace_strict(known, return_dtype=pl.Int64))

    # An event of a fault tree takes a record of any type.
    types = [None if kind in structure.events else fold(kind) for kind in structure.type_of.values()]
    expected = pl.Series(types, dtype=pl.String).gather(records["component"])
    wrong_type = (expected != folded(records["component_type"])).fill_null(False)
    _refuse(_misplaced(records.filter(records["component"].is_null() | wrong_type), structure))
    return records


def _misplaced(wrong: pl.DataFrame, structure: Structure) -> list[str]:
    names = list(structure.type_of)
    faults: list[str] = []
    for row in wrong.iter_rows(named=True):
        where = f"{row['file']}, row {row['row']}: position {row['position']!r} of asset {row['asset']!r}"
        if row["component"] is None:
            # A suggestion is slow to find, so only the faults that are shown get one.
            hint = suggest(row["position"], names) if len(faults) < SHOWN_FAULTS else ""
            faults.append(f"{where} is not a component of its system.{hint}")
        else:
            expected = structure.type_of[names[row["component"]]]
            faults.append(f"{where} takes a {expected!r}, not a {row['component_type']!r}.")
    return faults


def present_units(records: pl.DataFrame, assets: list[str], structure: Structure) -> Ints:
    """[asset, component]: the row of `records` that is in the position now, or DOWN, or NEW."""
    shape = (len(assets), len(structure.type_of))
    asset = records["asset"].cast(pl.Enum(assets)).to_physical().to_numpy().astype(int)
    # Each record's place in the flattened [asset, component].
    cell = asset * shape[1] + records["component"].to_numpy()
    status, count = records["status"].to_numpy(), Sample(records).count
    is_running = status == RUNNING

    recorded = _units_by_position(cell, count, shape)
    running = _units_by_position(cell[is_running], count[is_running], shape)
    _refuse(_unrecorded(recorded, assets, structure) + _overfilled(running, records, assets, structure))

    # Only the events of a fault tree can still be without a record.
    present = np.where(recorded == 0, NEW, DOWN).ravel()
    # A suspected failure is the position's present unit unless another is running there.
    for kind in (SUSPECTED, RUNNING):
        rows = np.flatnonzero((status == kind) & (count > 0))
        present[cell[rows]] = rows
    return present.reshape(shape)


def _units_by_position(cell: Ints, count: Floats, shape: tuple[int, int]) -> Floats:
    return np.bincount(cell, weights=count, minlength=shape[0] * shape[1]).reshape(shape).astype(float, copy=False)


def _unrecorded(recorded: Floats, assets: Sequence[str], structure: Structure) -> list[str]:
    names = list(structure.type_of)
    is_event = np.array([kind in structure.events for kind in structure.type_of.values()], bool)
    missing = (recorded == 0) & ~is_event
    faults = []
    for asset in np.flatnonzero(missing.any(axis=1)).tolist():
        positions = listed(names[component] for component in np.flatnonzero(missing[asset]))
        faults.append(
            f"asset {assets[asset]!r} has no record for {positions}. Add the running unit of each position, or the "
            "failure that left it down."
        )
    return faults


def _overfilled(running: Floats, records: pl.DataFrame, assets: Sequence[str], structure: Structure) -> list[str]:
    names = list(structure.type_of)
    faults: list[str] = []
    for asset, component in np.argwhere(running > 1):
        # Each look-up reads all the records, so only the faults that can be shown get one.
        rows = _running_rows(records, assets[asset], component) if len(faults) < SHOWN_FAULTS else ""
        faults.append(
            f"position {names[component]!r} of asset {assets[asset]!r} has {running[asset, component]:g} running units "
            f"({rows}). Mark those that were taken out as `removed`."
        )
    return faults


def _running_rows(records: pl.DataFrame, asset: str, component: int) -> str:
    rivals = records.filter(asset=asset, component=component, status=RUNNING).head(_SHOWN_ROWS)
    return "; ".join(f"{file}, row {row}" for file, row in rivals.select("file", "row").rows())


class AssetGroup(NamedTuple):
    """The assets of one group, and their records."""

    group: Group
    assets: list[str]
    records: pl.DataFrame


def by_group(records: pl.DataFrame, assets: list[str]) -> Iterator[AssetGroup]:
    """An asset belongs to the group of its running units. A name with running units in several is an asset in each."""
    by = [column for column in key_columns(records) if column != "component_type"]
    if not by:
        yield AssetGroup((), assets, records)
        return
    groups, records = _with_group_numbers(records, by)
    # An asset with no running unit belongs wherever it has records.
    is_running = pl.col("status") == RUNNING
    homes = records.filter(is_running | ~is_running.any().over("asset")).select("asset", "group").unique()
    in_several = homes.filter(pl.col("asset").is_duplicated())["asset"].implode()
    _refuse([f"asset {asset!r} has no records." for asset in sorted(set(assets) - set(homes["asset"]))])
    for number, group in enumerate(groups):
        own = homes.filter(pl.col("group") == number)["asset"].sort().to_list()
        if own:
            of_a_namesake = pl.col("asset").is_in(in_several) & (pl.col("group") != number)
            yield AssetGroup(group, own, records.filter(pl.col("asset").is_in(own) & ~of_a_namesake))


def _with_group_numbers(records: pl.DataFrame, by: Sequence[str]) -> tuple[list[Group], pl.DataFrame]:
    """The groups, and the records with the index of their `group`. Several spellings can name one group."""
    spellings = records.select(by).unique().sort(by)
    keys = [group_key(values) for values in spellings.rows()]
    groups = list(dict.fromkeys(keys))
    numbered = spellings.with_columns(group=pl.Series([groups.index(key) for key in keys], dtype=pl.Int64))
    return groups, records.join(numbered, on=by, maintain_order="left")
