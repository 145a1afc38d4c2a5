"""What a check says. Nothing is published to look things up in, so it tells all, however long that is."""

from pipelines.outputs.figures import exact
from pipelines.outputs.manifest import Account, Outcome
from pipelines.outputs.summary import records
from pipelines.outputs.summary.attention import BEFORE_CONFLICTS
from pipelines.outputs.summary.checks import Checks
from pipelines.outputs.summary.screen import Lines
from pipelines.outputs.summary.wording import short, table
from pipelines.outputs.terminal import printable
from relcore.names import listed
from relcore.notices import Kind
from relcore.records import Interpretation, describe

_MOST_FILE_NAMES = 3


def of_check(outcome: Outcome) -> str:
    account, tables = outcome.account, outcome.tables
    checks = Checks.of(tables["posteriors"], tables["statistics"], account.by)
    sections = [*_interpretations(account), _records(account)]
    if tables["rejected"].height:
        sections.append(["Rows that would be set aside:", describe(tables["rejected"])])
    sections += [
        _systems(account),
        [*checks.priors.coverage(in_full=True), *checks.models.coverage(in_full=True)],
        _attention(account, checks),
        ["The project is in order. Nothing was published."],
    ]
    return printable("\n\n".join("\n".join(lines) for lines in sections if lines))


def _records(account: Account) -> Lines:
    lines = records.totals(account)
    if account.types:
        lines += records.units_by_type(account.types)
    return lines + records.unused(account, in_full=True)


def _systems(account: Account) -> Lines:
    rows = [[short(name), exact(each.components), exact(each.types)] for name, each in account.systems.items()]
    return ["Systems:", *table(["system", "components", "types"], rows)] if rows else []


def _attention(account: Account, checks: Checks) -> Lines:
    def warnings(*kinds: Kind) -> Lines:
        return [f"Warning: {warning}" for warning in account.warnings_of(*kinds)]

    return [
        *warnings(*BEFORE_CONFLICTS),
        *checks.priors.finding(in_full=True),
        *warnings(Kind.MISFIT),
        *checks.models.finding(in_full=True),
        *warnings(Kind.LOSS),
    ]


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
