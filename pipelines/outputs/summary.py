"""What the terminal says at the end of a run or a check."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from pipelines.run import Outcome
from relcore import results
from relcore.names import listed
from relcore.records.cells.batch import describe
from relcore.tables import column

_STATUSES = ("failed", "running", "removed", "suspected")
_MOST_ROWS = 12


def printable(text: str) -> str:
    """Users' text cannot move the cursor or recolour the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: f"\\x{ord(found[0]):02x}", text)


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, float):
        return f"{value:.{max(digits, 7) if abs(value) >= 1e3 or 0.9999 < value < 1 else digits}g}"
    return "" if value is None else f"{value:,}" if type(value) is int else str(value).replace("\n", "\\n")


def tabulated(
    headers: Sequence[str], rows: Iterable[Sequence[Any]], *, most: int = _MOST_ROWS, digits: int = 4
) -> list[str]:
    """Aligned lines: numbers to the right, text to the left."""
    rows = list(rows)
    texts = [list(headers), *([_cell(value, digits) for value in row] for row in rows[:most])]
    widths = [max(map(len, cells)) for cells in zip(*texts, strict=True)]
    numeric = [any(isinstance(row[at], int | float) for row in rows[:most]) for at in range(len(headers))]
    lines = [
        "  "
        + "  ".join(
            cell.rjust(w) if right else cell.ljust(w) for cell, w, right in zip(row, widths, numeric, strict=True)
        ).rstrip()
        for row in texts
    ]
    return lines + [f"  … and {len(rows) - most:,} more"] * (len(rows) > most)


def _shown(table: pl.DataFrame, columns: Sequence[str], most: int = _MOST_ROWS) -> list[str]:
    kept = [name for name in columns if table[name].null_count() < table.height]
    return tabulated(kept, table.select(map(column, kept)).iter_rows(), most=most)


def counts_line(counts: Mapping[str, int]) -> str:
    failures = f" ({counts['rejected_failures']:,} of them failures, or of unknown status)" * bool(counts["rejected"])
    return (
        f"{counts['read']:,} rows read = {counts['used']:,} used + {counts['superseded']:,} superseded + "
        f"{counts['rejected']:,} rejected{failures}"
    )


def _records(manifest: Mapping[str, Any]) -> list[str]:
    lines, types = [], manifest["types"]
    if files := len(manifest["readings"]):
        cached = f", {manifest['reused']['files']:,} unchanged since the last run" * bool(manifest["reused"]["files"])
        lines.append(f"Records: {counts_line(manifest['counts'])}, from {files:,} file{'s' * (files > 1)}{cached}")
    rows = [
        [name, kind["model"], *(kind["rows"].get(status, 0) for status in _STATUSES)] for name, kind in types.items()
    ]
    lines += tabulated(["type", "model", *_STATUSES], rows) if rows else []
    if ignored := list(dict.fromkeys(header for reading in manifest["readings"] for header in reading["ignored"])):
        lines.append(f"Columns ignored: {listed(ignored, most=40)}")
    if manifest["systems"] and (unused := [name for name, kind in types.items() if not kind["used"]]):
        lines.append(f"Types that no system uses: {listed(unused)}")
    return lines


def _conflicts(outcome: Outcome) -> list[str]:
    if not (found := results.conflicts(outcome.tables["posteriors"])).height:
        return ["Prior-data conflict: none"]
    title = f"Prior-data conflict (tail probability below {results.WARN_BELOW}); review these priors:"
    return [title, *_shown(found, [*outcome.manifest["by"], "component_type", "conflict_p"])]


def _bands(outcome: Outcome) -> list[str]:
    tables, by, lines = outcome.tables, outcome.manifest["by"], []
    values = ["lower", "upper", "credible_lower", "credible_upper"]
    name, key = ("bands", "system") if tables["bands"].height else ("component_bands", "component_type")
    bands, mission = results.widest(tables[name]), results.widest(tables["mission"])
    if name == "bands":
        bands = bands.filter(~pl.col("system").is_in(mission["system"].implode()))
    if bands.height:
        # Three times at which each curve has come a good part of its way down.
        height, curve = pl.col("lower") + pl.col("upper"), [*map(column, by), key]
        fallen = ((height.max() - height) / (height.max() - height.min() + 1e-300)).over(curve)
        picks = [(fallen - share).abs().rank("ordinal").over(curve) == 1 for share in (0.1, 0.5, 0.9)]
        chosen = bands.filter(pl.any_horizontal(picks) | (pl.len().over(curve) <= 3))
        lines += [f"Reliability (cut α = {bands['alpha'][0]:g}):", *_shown(chosen, [*by, key, "time", *values], 18)]
    if mission.height:
        lines += ["Mission reliability:", *_shown(mission, [*by, "system", *values])]
    if tables["asset_bands"].height:
        risky = results.most_at_risk(tables["asset_bands"]).head(5)
        lines += ["Assets most at risk:", *_shown(risky, [*by, "asset", "system", "horizon", "lower", "upper"])]
    return lines


def _warnings(manifest: Mapping[str, Any]) -> list[str]:
    warnings = manifest["warnings"]
    more = [f"… and {len(warnings) - 20:,} more warnings in manifest.json"] * (len(warnings) > 20)
    return [f"Warning: {warning}" for warning in warnings[:20]] + more


def _joined(*sections: list[str]) -> str:
    return printable("\n\n".join("\n".join(lines) for lines in sections if lines))


def of_run(outcome: Outcome) -> str:
    assert outcome.place
    end = [f"Results: {outcome.place}"]
    if (outcome.place / "report.html").exists():
        end.append(f"Report:  {outcome.place / 'report.html'}")
    return _joined(_records(outcome.manifest), _conflicts(outcome), _bands(outcome), _warnings(outcome.manifest), end)


def _readings(manifest: Mapping[str, Any]) -> list[list[str]]:
    """Files that were understood alike are described once."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for reading in manifest["readings"]:
        lines = [
            f"  column {header!r} is `{ours}`" + ", a duration read in days" * (ours in reading["in_days"])
            for ours, header in reading["columns"].items()
        ]
        lines += [f"  column {header!r} is ignored" for header in reading["ignored"]]
        lines += [f"  `{name}` is {value!r} in every row" for name, value in reading["constants"].items()]
        lines += [f"  status {word!r} means {meaning}" for word, meaning in reading["statuses"].items()]
        if "status" not in reading["columns"] | reading["constants"]:
            lines.append("  there is no status: every row failed, unless its time is open-ended")
        lines += ["  the decimal mark is a comma"] * (reading["decimal"] == ",")
        lines += [f"  dates are in {reading['date_order']} order"] * bool(reading["date_order"])
        alike.setdefault(tuple(lines), []).append(reading["file"])
    return [[f"{listed(names, most=3)}:", *lines] for lines, names in alike.items()]


def of_check(outcome: Outcome) -> str:
    manifest, rejected = outcome.manifest, outcome.tables["rejected"]
    systems = [[name, system["components"], system["types"]] for name, system in manifest["systems"].items()]
    return _joined(
        *_readings(manifest),
        _records(manifest),
        ["Rows that would be set aside:", describe(rejected)] if rejected.height else [],
        ["Systems:", *tabulated(["system", "components", "types"], systems)] if systems else [],
        _conflicts(outcome),
        [f"Warning: {warning}" for warning in manifest["warnings"]],
        ["The project is in order. Nothing was published."],
    )
