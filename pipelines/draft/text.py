"""The text of a drafted project file."""

import json
import math
import re
from collections.abc import Sequence

import polars as pl

from pipelines.draft.first_guess import SourceDraft
from pipelines.outputs.terminal import printable
from relcore.names import fold, listed

# A longer list of types would bury the lines to confirm. Types with no table are nonparametric all the same.
_MOST_TYPES = 200
_SHOWN_CELLS, _SHOWN_CHARACTERS = 3, 30
_CONFIRM = "confirm: "
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")

_OPENING = """\
# A draft. Lines marked "confirm" are guesses: correct those that are wrong. Paths are relative to this file.
#   relbands check project.toml    says how the records were understood
#   relbands run project.toml      publishes tables and a report to results/latest/"""
_LOOKING_AHEAD = """\
# For the failures ahead and the spares that they need, in the unit of the ages:
#   analyses = ["forecast"]
#   horizons = [100, 500]"""
_CLOSING = """\
# A system joins components of these types:
#   [systems.pair]
#   structure = "parallel(a, b)"
#   components.{type} = ["a", "b"]"""
_REGISTER_BY_DATE = """\
# A log lacks the machines that had no event, and a life with no known start is left out. Both make lives look short.
# So add the register of all machines, with the date on which each began:
#   [[records]]
#   path = "register.csv"
#   events = true
#   status = "installed"
#   columns = { asset = "Machine", date = "Commissioned" }"""
_REGISTER_BY_METER = """\
# Each machine counts up to its highest reading. If the log lacks the latest readings, or the machines that had no
# event, lives look short. Then add the register of all machines, with the present reading of each:
#   [[records]]
#   path = "register.csv"
#   events = true
#   status = "running"
#   columns = { asset = "Machine", meter = "Reading" }"""
_EVENTS = {
    "installed": "that a new unit began",
    "failed": "that the unit failed and a new one took its place. If none did, add renewed = false",
    "replaced": "that the unit was exchanged unfailed",
    "running": "that nothing changed",
    "removed": "that it left service unfailed, and nothing followed",
}

Lines = list[str]


def _quoted(text: str) -> str:
    """A TOML string. It is JSON's, but for one character that JSON lets stand."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def _array(texts: Sequence[str]) -> str:
    return f"[{', '.join(map(_quoted, texts))}]"


def _key(name: str) -> str:
    return name if _BARE_KEY.fullmatch(name) else _quoted(name)


def _comment(text: str) -> str:
    """Users' text cannot leave the comment."""
    return "# " + printable(" ".join(text.split()))


def _guess(remark: str) -> str:
    return _comment(_CONFIRM + remark)


def _confirm(line: str, remark: str) -> str:
    return f"{line}  {_guess(remark)}"


def lines_to_confirm(text: str) -> Lines:
    return [line for line in text.splitlines() if f"# {_CONFIRM}" in line]


def _whole_project(sources: Sequence[SourceDraft], max_rejected: float) -> Lines:
    lines = ["report = true", "max_drop = 0.2  # stop if over this share of the rows has gone since the last run"]
    units = {draft.time_unit for draft in sources}
    unit = units.pop() if len(units) == 1 else None
    if unit:
        lines.append(_confirm(f"time_unit = {_quoted(unit)}", "the unit of the ages, and of the results"))
    else:
        lines.append(_comment('time_unit = "hours", or "days", "km", "cycles" …: the unit of the ages'))
    if dates := [draft.as_of for draft in sources if draft.as_of]:
        remark = 'units with no end date ran until then. This is the last date found; "today" follows the calendar'
        lines.append(_confirm(f"as_of = {max(dates)}", remark))
    if any(draft.is_summary for draft in sources):
        lines.append("credible = 0.9  # a parametric type's band has no width, so read its credible limits")
    if max_rejected:
        remark = "some rows cannot be used, and `relbands check` lists them. Take this out once they are corrected"
        lines.append(_confirm(f"max_rejected = {max_rejected:g}", remark))
    return lines


def _kind(draft: SourceDraft) -> Lines:
    if draft.is_register:
        return ["events = true", _confirm('status = "installed"', "a register: each row is a machine that began new")]
    if draft.is_log:
        return [_confirm("events = true", "a row is something that happened to an asset, and not one unit's life")]
    if draft.is_summary:
        return [_guess("a row gives the failures and the time of all its units in total, and not an age")]
    return []


def _statuses(draft: SourceDraft) -> Lines:
    source, lines = draft.source, []
    for meaning, words in source.status_values.items():
        if set(words) & set(map(fold, draft.unknown_words)):
            choices = (
                "failed, replaced, installed, running or removed" if source.events else "failed, running or removed"
            )
            remark = f"{listed(draft.unknown_words)} could not be guessed: list each as {choices}"
        else:
            remark = f"these mean {_EVENTS[meaning] if source.events else meaning}"
        lines.append(_confirm(f"status_values.{meaning} = {_array(words)}", remark))
    no_status = "no column seems to give a status, so every row is taken as a failure"
    if source.status == "failed":
        lines.append(_confirm('status = "failed"', f"{no_status}. If no new unit took its place, add renewed = false"))
    elif not draft.is_register and not draft.roles.keys() & {"status", "ended", "time_max", "failures"}:
        lines.append(_guess(no_status))
    return lines


def _advice_on_logs(sources: Sequence[SourceDraft]) -> list[Lines]:
    log = next((draft for draft in sources if draft.is_log), None)
    if log is None or any(draft.is_register for draft in sources):
        return []
    return [[_REGISTER_BY_DATE if "date" in log.roles else _REGISTER_BY_METER]]


def _source(draft: SourceDraft) -> Lines:
    source = draft.source
    lines = ["[[records]]", f"path = {_quoted(source.path)}"]
    lines += _kind(draft)
    if source.component_type is not None:
        remark = "no column seems to give the type, so every row is taken to be of this one"
        lines.append(_confirm(f"component_type = {_quoted(source.component_type)}", remark))
    for name, header in source.columns.items():
        distinct = draft.roles[name].cells.unique(maintain_order=True)
        cells = [cell[:_SHOWN_CHARACTERS] for cell in distinct.head(_SHOWN_CELLS)]
        lines.append(_confirm(f"columns.{name} = {_quoted(header)}", f"it holds {listed(cells) or 'nothing'}"))
    if draft.doubtful_count is not None:
        line = f"columns.count = {_quoted(draft.doubtful_count)}"
        lines.append(_confirm(_comment(line), "use this line if that column says how many units a row stands for"))
    if source.ignore:
        lines.append(_confirm(f"ignore = {_array(source.ignore)}", "named like our columns, but not used here"))
    lines += _statuses(draft)
    for key, value, other in (
        ("date_order", source.date_order, '"dmy" or "mdy"'),
        ("decimal", source.decimal, '"." or ","'),
    ):
        if value is not None:
            remark = f"the file can be read as {other}" if key in draft.doubtful else "as the file shows"
            lines.append(_confirm(f"{key} = {_quoted(value)}", remark))
    return lines


def _type(name: str, units: int, failures: int, time_on_test: float) -> Lines:
    """The suggested prior is weak, and spans half to twice the life that a constant failure rate would give."""
    lines = [
        f"[types.{_key(name)}]  {_comment(f'{units:,} units, {failures:,} of them failed')}",
        'model = "nonparametric"  # assumes nothing, and says nothing past the oldest unit',
    ]
    life = time_on_test / max(failures, 1)
    if 0 < life < math.inf:
        low, high = (float(f"{factor * life:.2g}") for factor in (0.5, 2))
        prior = f"shape = [1, 3], mean_life = [{low:g}, {high:g}] and strength = [1, 2]"
        lines.append(f'# or model = "weibull", with your own figures in {prior}')
    return lines


def _summed_type(name: str) -> Lines:
    return [
        f"[types.{_key(name)}]  # totals serve only a constant failure rate",
        'model = "parametric"',
        'family = "exponential"',
        '# or model = "exponential" alone, with your own figures in mean_life = [low, high] and strength = [1, 2]',
    ]


def project_text(sources: Sequence[SourceDraft], statistics: pl.DataFrame | None, max_rejected: float) -> str:
    """`statistics` is that table for these sources, if they could be read."""
    parts = [[_OPENING], _whole_project(sources, max_rejected)]
    if not all(draft.is_summary for draft in sources):
        parts.append([_LOOKING_AHEAD])
    parts += [*map(_source, sources), *_advice_on_logs(sources)]
    summed = {fold(name): name.strip() for draft in sources for name in draft.summed_types}
    parts += map(_summed_type, sorted(summed.values()))
    if statistics is not None and statistics.height:
        commonest = statistics.sort("units", descending=True, maintain_order=True).head(_MOST_TYPES)
        by_name = sorted(commonest.select("component_type", "units", "failures_lower", "time_on_test_lower").rows())
        parts += [_type(name, *figures) for name, *figures in by_name if fold(name) not in summed]
        parts.append([_CLOSING.format(type=_key(commonest["component_type"][0]))])
    return "\n\n".join("\n".join(lines) for lines in parts) + "\n"
