"""What the terminal says at the end of a run or a check."""

from collections.abc import Mapping, Sequence

import polars as pl

from pipelines.outputs import ahead
from pipelines.outputs.manifest import SUMMED, Account, Outcome, TypeEntry
from pipelines.outputs.terminal import MOST_ROWS, printable, tabulated
from relcore.charts import labelled
from relcore.names import listed
from relcore.records import Interpretation, LogCounts, RowCounts, describe
from relcore.tables import (
    CONFLICT_BELOW,
    TABLES,
    column,
    conflicts,
    fit_checks,
    most_at_risk,
    widest,
    without_conflict_check,
)

_STATUSES = ("failed", "running", "removed", "suspected")
_BAND_COLUMNS = ("lower", "upper", "credible_lower", "credible_upper")
# Each curve is shown at the times when it has come this much of its way down.
_FALLEN = (0.1, 0.5, 0.9)
# These keep the summary to about a screen.
_MOST_CURVES = 6
_MOST_ASSETS = 5
_MOST_WARNINGS = 20
_MOST_OF_AN_ALERT = 5
_MOST_IGNORED = 40
_MOST_FILE_NAMES = 3

Lines = list[str]


def of_run(outcome: Outcome) -> str:
    assert outcome.place
    places = [f"Results: {outcome.place}"]
    if (outcome.place / "report.html").exists():
        places.append(f"Report:  {outcome.place / 'report.html'}")
    checks = [*_conflicts(outcome), *_model_fit(outcome)]
    attention = warning_lines(outcome.account), alert_lines(outcome.tables["alerts"])
    plans = ahead.forecast(outcome), ahead.backtest(outcome), ahead.replacement(outcome)
    return _joined(_records(outcome.account), checks, _bands(outcome), *plans, *attention, places)


def of_check(outcome: Outcome) -> str:
    account, rejected = outcome.account, outcome.tables["rejected"]
    sections = [*_interpretations(account), _records(account)]
    if rejected.height:
        sections.append(["Rows that would be set aside:", describe(rejected)])
    if account.systems:
        systems = [[name, system.components, system.types] for name, system in account.systems.items()]
        sections.append(["Systems:", *tabulated(["system", "components", "types"], systems)])
    sections.append([*_conflicts(outcome), *_model_fit(outcome)])
    sections.append([f"Warning: {warning}" for warning in account.warnings])
    return _joined(*sections, ["The project is in order. Nothing was published."])


def counts_line(counts: RowCounts) -> str:
    line = (
        f"{counts.read:,} rows read = {counts.used:,} used + {counts.superseded:,} superseded + "
        f"{counts.rejected:,} rejected"
    )
    if counts.rejected:
        line += f" ({counts.rejected_failures:,} of them failures, or of unknown status)"
    if counts.left_out:
        line += f" + {counts.left_out:,} left out"
    return line


def log_line(log: LogCounts) -> str:
    line = f"{log.events:,} events of {log.assets:,} assets made {log.lives:,} lives"
    left_out = {
        "lives with no known start": log.lives_with_no_start,
        "lives that ended before `since`": log.lives_before_since,
        "events after `as_of`": log.events_after_as_of,
        "failures after their position had ended": log.failures_in_vacant_positions,
    }
    if told := [f"{count:,} {what}" for what, count in left_out.items() if count]:
        line += f"; left out: {', '.join(told)}"
    return line


def _joined(*sections: Lines) -> str:
    return printable("\n\n".join("\n".join(lines) for lines in sections if lines))


def _shown(table: pl.DataFrame, columns: Sequence[str], most: int = MOST_ROWS) -> Lines:
    """Those of the columns that hold anything."""
    kept = [name for name in columns if table[name].null_count() < table.height]
    return tabulated(kept, table.select(map(column, kept)).iter_rows(), most=most)


def _records(account: Account) -> Lines:
    lines = []
    if files := len(account.readings):
        line = f"Records: {counts_line(account.counts)}, from {files:,} {'file' if files == 1 else 'files'}"
        if account.reused.files:
            line += f", {account.reused.files:,} unchanged since the last run"
        if account.as_of:
            line += f", as of {account.as_of}"
        lines.append(line)
    if account.log:
        lines.append(f"Event log: {log_line(account.log)}")
    if account.types:
        lines += _units_by_type(account.types)
    if account.ignored_columns:
        lines.append(f"Columns ignored: {listed(account.ignored_columns, most=_MOST_IGNORED)}")
    unused = [name for name, kind in account.types.items() if not kind.used]
    if account.systems and unused:
        lines.append(f"Types that no system uses: {listed(unused)}")
    return lines


def _units_by_type(types: Mapping[str, TypeEntry]) -> Lines:
    """The units of exposure summaries have no status, so they and their failures have columns of their own."""
    headers = ["units by type", "model", *_STATUSES]
    rows = [[name, kind.model, *(kind.units.get(status, 0) for status in _STATUSES)] for name, kind in types.items()]
    if any(SUMMED in kind.rows for kind in types.values()):
        headers += ["in summaries", "their failures"]
        for row, kind in zip(rows, types.values(), strict=True):
            row += [kind.units.get(SUMMED, 0), kind.summed_failures]
    return tabulated(headers, rows)


def _conflicts(outcome: Outcome) -> Lines:
    posteriors = outcome.tables["posteriors"]
    found, unchecked = conflicts(posteriors), without_conflict_check(posteriors, outcome.tables["statistics"])
    checked = widest(posteriors).height - unchecked.height
    if found.height:
        lines = [f"Prior-data conflict (tail probability below {CONFLICT_BELOW}); review these priors:"]
        lines += _shown(found, [*outcome.account.by, "component_type", "conflict_p"])
    elif checked:
        lines = [f"Prior-data conflict: none in the {checked:,} checked"]
    else:
        return ["Prior-data conflict: no type could be checked"]
    if unchecked.height:
        labels = labelled(unchecked, "posteriors")["label"]
        lines.append(f"  Not checked (that needs records, and a prior to compare them with): {listed(labels)}")
    return lines


def _model_fit(outcome: Outcome) -> Lines:
    by = outcome.account.by
    checks = fit_checks(outcome.tables["posteriors"], by)
    passed = checks.passed.height
    if checks.misfits.height:
        lines = ["Model fit: the records contradict these models, so do not rely on their bands:"]
        lines += _shown(checks.misfits, [*by, "component_type", TABLES["posteriors"].names(by)["fit_p"]])
        if passed:
            lines.append(f"  No misfit in the other {passed:,} checked")
    elif passed:
        lines = [f"Model fit: no misfit in the {passed:,} checked"]
    else:
        lines = ["Model fit: no type could be checked"]
    if checks.unchecked.height:
        labels = labelled(checks.unchecked, "posteriors")["label"]
        lines.append(f"  Not checked (that needs a declared family and enough failures): {listed(labels)}")
    return lines


def _bands(outcome: Outcome) -> Lines:
    tables, by = outcome.tables, outcome.account.by
    time_unit = outcome.account.time_unit
    mission = widest(tables["mission"])
    if tables["bands"].height:
        ageing = widest(tables["bands"]).filter(~pl.col("system").is_in(mission["system"].implode()))
        lines = _curves(ageing, [*by, "system"], time_unit)
    else:
        lines = _curves(widest(tables["component_bands"]), [*by, "component_type"], time_unit)
    if mission.height:
        lines += ["Mission reliability:", *_shown(mission, [*by, "system", *_BAND_COLUMNS])]
    if tables["asset_bands"].height:
        risky = most_at_risk(tables["asset_bands"]).head(_MOST_ASSETS)
        unit = f" (horizon in {time_unit})" if time_unit else ""
        lines += [f"Assets most at risk{unit}:", *_shown(risky, [*by, "asset", "system", "horizon", *_BAND_COLUMNS])]
    return lines


def _curves(bands: pl.DataFrame, names: Sequence[str], time_unit: str | None) -> Lines:
    """A few telling times of each curve. `names` are the columns that tell the curves apart."""
    if not bands.height:
        return []
    curve = [column(name) for name in names]
    height = pl.col("lower") + pl.col("upper")
    fallen = ((height.max() - height) / (height.max() - height.min())).fill_nan(0).over(curve)
    nearest = [(fallen - share).abs().rank("ordinal").over(curve) == 1 for share in _FALLEN]
    chosen = bands.filter(pl.any_horizontal(nearest) | (pl.len().over(curve) <= len(_FALLEN)))
    unit = f", time in {time_unit}" if time_unit else ""
    title = f"Reliability (cut α = {bands['alpha'][0]:g}{unit}):"
    return [title, *_shown(chosen, [*names, "time", *_BAND_COLUMNS], _MOST_CURVES * len(_FALLEN))]


def warning_lines(account: Account) -> Lines:
    lines = [f"Warning: {warning}" for warning in account.warnings[:_MOST_WARNINGS]]
    if len(account.warnings) > _MOST_WARNINGS:
        lines.append(f"… and {len(account.warnings) - _MOST_WARNINGS:,} more warnings in manifest.json")
    return lines


def alert_lines(alerts: pl.DataFrame) -> Lines:
    lines = []
    for (name,), rows in alerts.group_by("alert", maintain_order=True):
        lines += [f"Alert {name}: {' '.join(details.split())}" for details in rows["details"][:_MOST_OF_AN_ALERT]]
        if rows.height > _MOST_OF_AN_ALERT:
            lines.append(f"  … and {rows.height - _MOST_OF_AN_ALERT:,} more in the table `alerts`")
    return lines


def _interpretations(account: Account) -> list[Lines]:
    """Files that were understood alike are described once."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for reading in account.readings:
        alike.setdefault(tuple(_described(reading)), []).append(reading.file)
    return [[f"{listed(names, most=_MOST_FILE_NAMES)}:", *lines] for lines, names in alike.items()]


def _described(reading: Interpretation) -> Lines:
    lines = []
    for ours, header in reading.columns.items():
        remark = ", a duration read in days" if ours in reading.in_days else ""
        lines.append(f"  column {header!r} is `{ours}`{remark}")
    lines += [f"  column {header!r} is ignored" for header in reading.ignored]
    lines += [f"  `{name}` is {value!r} in every row" for name, value in reading.constants.items()]
    lines += [f"  status {word!r} means {meaning}" for word, meaning in reading.statuses.items()]
    if reading.is_summary:
        lines.append("  it is an exposure summary: `failures` and `time_on_test` are totals for each row")
    elif "status" not in reading.columns and "status" not in reading.constants:
        lines.append("  there is no status: every row failed, unless its time is open-ended")
    if reading.decimal == ",":
        lines.append("  the decimal mark is a comma")
    if reading.date_order:
        lines.append(f"  dates are in {reading.date_order} order")
    return lines
