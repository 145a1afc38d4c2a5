"""Which record is the present unit of each position."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from relcore.arrays import Ints
from relcore.errors import InputError
from relcore.names import fold, listed, suggest
from relcore.records.cells.batch import SHOWN_FAULTS
from relcore.records.cells.status import RUNNING, SUSPECTED
from relcore.records.fleet import Group, group_key
from relcore.records.lives.sample import Sample, key_columns
from relcore.records.lives.snapshots import folded
from relcore.structures.structure import Structure

DOWN, NEW = -1, -2


def _refuse(faults: Sequence[str]) -> None:
    if faults:
        more = f"\n  … and {len(faults) - SHOWN_FAULTS:,} more." if len(faults) > SHOWN_FAULTS else ""
        raise InputError("the state of some assets is not clear:\n  " + "\n  ".join(faults[:SHOWN_FAULTS]) + more)


def _placed(records: pl.DataFrame, structure: Structure) -> pl.DataFrame:
    """With each record's `component` index. Positions match exactly, or else whatever their case."""
    names = list(structure.type_of)
    index = {fold(name): i for i, name in enumerate(names)} | {name: i for i, name in enumerate(names)}
    known = {name: index.get(name, index.get(fold(name))) for name in records["position"].unique()}
    records = records.with_columns(component=pl.col("position").replace_strict(known, return_dtype=pl.Int64))
    expected = pl.Series(
        [None if kind in structure.events else fold(kind) for kind in structure.type_of.values()], dtype=pl.String
    )
    unknown = records["component"].is_null()
    wrong = unknown | (expected.gather(records["component"]) != folded(records["component_type"])).fill_null(False)
    _refuse(
        [
            f"{row['file']}, row {row['row']}: position {row['position']!r} of asset {row['asset']!r} "
            + (
                f"is not a component of its system.{suggest(row['position'], names) if number < SHOWN_FAULTS else ''}"
                if row["component"] is None
                else f"takes a {structure.type_of[names[row['component']]]!r}, not a {row['component_type']!r}."
            )
            for number, row in enumerate(records.filter(wrong).iter_rows(named=True))
        ]
    )
    return records


def _present(records: pl.DataFrame, assets: list[str], structure: Structure) -> Ints:
    names, shape = list(structure.type_of), (len(assets), len(structure.type_of))
    cell = (
        records["asset"].cast(pl.Enum(assets)).to_physical().to_numpy().astype(int) * shape[1]
        + records["component"].to_numpy()
    )
    status, count = records["status"].to_numpy(), Sample(records).count
    recorded, running = (
        np.bincount(cell, count * rows, shape[0] * shape[1]).reshape(shape) for rows in (True, status == RUNNING)
    )
    is_event = np.array([kind in structure.events for kind in structure.type_of.values()], bool)
    faults = [
        f"asset {assets[a]!r} has no record for {listed(names[c] for c in np.flatnonzero(row))}. Add the running unit "
        "of each position, or the failure that left it down."
        for a, row in enumerate((recorded == 0) & ~is_event)
        if row.any()
    ]
    for number, (a, c) in enumerate(np.argwhere(running > 1)):
        rows = (
            records.filter((cell == a * shape[1] + c) & (status == RUNNING)).head(3)
            if number < SHOWN_FAULTS
            else records[:0]
        )
        faults.append(
            f"position {names[c]!r} of asset {assets[a]!r} has {running[a, c]:g} running units "
            f"({'; '.join(f'{file}, row {row}' for file, row in rows.select('file', 'row').rows())}). Mark those that "
            "were taken out as `removed`."
        )
    _refuse(faults)
    present = np.where(recorded == 0, NEW, DOWN).ravel()
    # A suspected failure is the position's present unit unless another is running there.
    for kind in (SUSPECTED, RUNNING):
        chosen = np.flatnonzero((status == kind) & (count > 0))
        present[cell[chosen]] = chosen
    return present.reshape(shape)


def _by_group(records: pl.DataFrame, assets: list[str]) -> Iterator[tuple[Group, list[str], pl.DataFrame]]:
    """An asset belongs to the group of its running units. A name with running units in several is an asset in each."""
    if not (by := key_columns(records)[:-1]):
        yield (), assets, records
        return
    spelt = records.select(by).unique().sort(by)
    groups = list(dict.fromkeys(keys := [group_key(values) for values in spelt.rows()]))
    numbered = spelt.with_columns(group=pl.Series([groups.index(key) for key in keys], dtype=pl.Int64))
    records, is_running = records.join(numbered, on=by, maintain_order="left"), pl.col("status") == RUNNING
    homes = records.filter(is_running | ~is_running.any().over("asset")).select("asset", "group").unique()
    shared = homes.filter(pl.col("asset").is_duplicated())["asset"].implode()
    _refuse([f"asset {asset!r} has no records." for asset in sorted(set(assets) - set(homes["asset"]))])
    for number, group in enumerate(groups):
        if own := homes.filter(pl.col("group") == number)["asset"].sort().to_list():
            elsewhere = pl.col("asset").is_in(shared) & (pl.col("group") != number)
            yield group, own, records.filter(pl.col("asset").is_in(own) & ~elsewhere)
