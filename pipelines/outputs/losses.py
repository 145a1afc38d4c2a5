"""A run against the last: a bad export must not quietly take the place of good results."""

from pipelines.outputs.manifest import Account
from relcore.errors import InputError
from relcore.names import fold, listed
from relcore.notices import Kind, warn

# With no `max_drop`, a fall of more than this share puts a run in doubt.
_USUAL_DROP = 0.1
# A share of the rows may round to just under a whole number.
_ROUNDING = 1e-9


def check_losses(last: Account, now: Account, max_drop: float | None, *, force: bool) -> bool:
    """Stop or warn if records have gone missing. Returns whether the run is in doubt."""
    allowed = _USUAL_DROP if max_drop is None else max_drop
    stop = _emptied(last, now)
    fall = stop or _fall("rows used", last.counts.used, now.counts.used, allowed)
    if fall and max_drop is not None and not stop:
        stop = f"{fall}, more than max_drop = {max_drop:g} allows"
    if stop and not force:
        raise InputError(
            f"{stop}.{_missing_files(last, now)} Nothing was published, and the last run stands. Check the export, or "
            "add --force to publish all the same."
        )
    doubt = fall or _lost_types(last, now) or _fall("failures", _failures(last), _failures(now), allowed)
    if doubt:
        remedy = " Set `max_drop` to stop such a run." if fall and not stop else ""
        text = (
            f"Since the last run, {doubt}.{_missing_files(last, now)} Check the export; older runs were kept.{remedy}"
        )
        warn(Kind.LOSS, "records", text, prefixed=False)
    return bool(doubt)


def _emptied(last: Account, now: Account) -> str | None:
    if last.counts.used and not now.counts.used:
        return f"rows used fell from {last.counts.used:,} to none"
    if last.trials and not now.trials:
        return f"pass/fail trials fell from {last.trials:,} to none"
    return None


def _fall(what: str, before: int, after: int, allowed: float) -> str | None:
    if before - after <= allowed * before + _ROUNDING:
        return None
    return f"{what} fell by {1 - after / before:.0%}, from {before:,} to {after:,}"


def _lost_types(last: Account, now: Account) -> str | None:
    present = {fold(name) for name, kind in now.types.items() if any(kind.rows.values())}
    lost = [name for name, kind in last.types.items() if any(kind.rows.values()) and fold(name) not in present]
    return f"all records of {listed(lost)} have gone" if lost else None


def _failures(account: Account) -> int:
    """The first release counted rows, and not units."""
    return sum((kind.units or kind.rows).get("failed", 0) + kind.summed_failures for kind in account.types.values())


def _missing_files(last: Account, now: Account) -> str:
    """A sentence, with a leading space, on the files that had rows and now have none."""
    with_rows = {reading.file for reading in now.readings if reading.rows}
    gone = [reading.file for reading in last.readings if reading.rows and reading.file not in with_rows]
    return f" Gone or empty: {listed(gone)}." if gone else ""
