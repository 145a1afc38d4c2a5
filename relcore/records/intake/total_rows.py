"""Tell the rows that sum up other rows: totals, subtotals and averages.

A word alone proves nothing, since a firm, a site or a kind of failure can be called "Total". It needs support: the
row's figures are those of the rows above it, or it lacks the text that records have.
"""

import re
from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, Ints
from relcore.records.intake.grid import Grid

_WORD = (
    r"(?:(?:grand|sub|overall|running)[ -]?)?(?:totals?|totale[sn]?|totaal|totalt|sums?)|average|avg|mean|median|count"
    r"|min(?:imum)?|max(?:imum)?|std?\.? ?dev|overall|result|mt[bt]f|number of|rows|records"
    r"|(?:gesamt|zwischen|teil)?(?:summe|ergebnis)|(?:ins)?gesamt"
    r"|mittelwert|durchschnitt|anzahl|sous-total|somme|moyenne|summa|suma|soma|somma|promedio|m[eé]dia|gemiddelde|razem"
    r"|celkem|toplam|итого|всего|合计|总计|小计|合計|総計|小計|平均|합계"
)
# A total's word at the start or the end of a cell, or the stars with which SAP marks a sum.
_LABEL = rf"^\W*(?:{_WORD})\b|\b(?:{_WORD})\W*$|^\*+$"
# What may stand beside that word without making a name of it.
_FILLER = r"\b(?:of|for|all|fleet|operating|hours|time|days|units|rows|records|failures|général|general|geral)\b|\(.*\)"
# A column that records fill has text in over this share of the rows.
_USUALLY = 0.5
# 100, 200, 300 are more likely three records than two and their sum. So a sum with no label needs this many terms.
_FEWEST_TERMS = 3
# A printed sum or average is often rounded: by less than this share, if it has four digits or more.
_ROUNDED = 5e-4


class _Agreement(NamedTuple):
    """Whether each row's figures follow from the records' figures."""

    some: Bools  # One of them is a sum, an average or a count.
    sums: Bools  # All of them are sums of several terms.


class TotalRows(NamedTuple):
    certain: Bools  # The rows that are left out.
    last_is_sum: bool  # The last row looks like a record, and yet it is the sum of the others.
    suspected: bool  # The last row might prove to be a total, if all the rows above it were in view.


def find_total_rows(grid: Grid, body: Bools) -> TotalRows:
    """Among the `body` rows, of which there must be one."""
    labels = grid.matching(_LABEL) & body[:, None]
    other_texts = grid.texts & ~labels
    has_label = labels.any(axis=1)
    usually_text = other_texts[body].mean(axis=0) > _USUALLY
    is_bare = body & ~other_texts.any(axis=1)
    lacks_text = is_bare & (usually_text & ~grid.filled).any(axis=1)
    records = body & ~has_label & ~lacks_text
    if not records.any():
        return TotalRows(np.zeros(grid.height, bool), last_is_sum=False, suspected=False)

    agreement = _agreement(grid.numbers, records)
    is_below_records = np.arange(grid.height) > np.flatnonzero(records)[-1]
    starts_with_label = labels[np.arange(grid.height), grid.filled.argmax(axis=1)]
    supported = lacks_text | agreement.some | (is_bare & is_below_records & starts_with_label)
    certain = _labelled(grid, labels, supported) | (lacks_text & has_label & agreement.some)
    # "Total North" may be a name, and add up by chance. That does not happen to every one of several.
    if has_label.sum() > 1 and (certain | agreement.some)[has_label].all():
        certain |= has_label
    # Where some records lack text too, as survivors lack a failure mode, a sum among them is chance.
    unlabelled = lacks_text & ~has_label
    if agreement.sums[unlabelled].all():
        certain |= unlabelled

    last = np.flatnonzero(body)[-1]
    others = body & ~certain & (np.arange(grid.height) < last)
    last_is_sum = not certain[last] and _agreement(grid.numbers, others).sums[last]
    # A sum of numbers that are not negative is at least twice as large as any but the largest of them.
    is_outsize = (grid.numbers[last] / 2 > np.nan_to_num(grid.numbers[others]).max(axis=0, initial=0)).any()
    return TotalRows(certain, bool(last_is_sum), suspected=bool(labels[last].any() or is_outsize))


def may_be_total_rows(grid: Grid) -> Bools:
    """The rows that have a label or nothing at all, or no text where others have some."""
    has_text = grid.texts.any(axis=1)
    is_bare = ~has_text if has_text.any() else ~grid.filled.any(axis=1)
    return np.asarray(is_bare | grid.matching(_LABEL).any(axis=1))


def may_end_in_sum(numbers: Floats) -> bool:
    """Whether some figure of the last row is the sum of those above it."""
    above = np.nan_to_num(numbers[:-1])
    return bool((_is_close(numbers[-1], above.sum(axis=0)) & above.any(axis=0)).any())


def _labelled(grid: Grid, labels: Bools, supported: Bools) -> Bools:
    """The rows with a label that most of the rows which bear it give support to."""
    found = np.zeros(grid.height, bool)
    if not (labels.any(axis=1) & supported).any():
        return found
    names = {_name_in(cell) for cell in grid.cells.filter(~grid.cells.str.contains(_LABEL)).unique()}
    for column in np.flatnonzero(labels.any(axis=0)):
        rows_by_label: dict[str, list[int]] = {}
        for row in np.flatnonzero(labels[:, column]):
            rows_by_label.setdefault(grid.cell(row, column), []).append(int(row))
        for label, rows in rows_by_label.items():
            # "pump Total" names a group of the table's rows. "Total Energies" names none.
            name = _name_in(re.sub(_LABEL, "", label))
            if (not name or name in names) and supported[rows].mean() > _USUALLY:
                found[rows] = True
    return found


def _name_in(text: str) -> str:
    return re.sub(rf"{_FILLER}|\W", "", text)


def _agreement(numbers: Floats, records: Bools) -> _Agreement:
    """Each other row is compared with the last unbroken run of records above it, as a subtotal, and with all of them.

    A sum over any rows is the difference of two running sums.
    """
    values = np.where(records[:, None], np.nan_to_num(numbers), 0)
    total_before = _sums_before(values)
    terms_before = _sums_before(values != 0)
    count_before = _sums_before(records[:, None] & ~np.isnan(numbers))

    others = np.flatnonzero(~records)
    figures = numbers[others]
    is_empty = np.isnan(figures)
    last_run, whole_table = (_start_of_last_run(records)[others], others), ([0], [len(records)])
    some, sums = np.zeros(len(records), bool), np.zeros(len(records), bool)
    for start, stop in (last_run, whole_table):
        total, terms, count = (before[stop] - before[start] for before in (total_before, terms_before, count_before))
        is_sum = _is_close(figures, total)
        mean = total / np.maximum(count, 1)
        is_mean = _is_close(figures, mean) | (figures == mean.round()) | (figures == mean.round(1))
        # A column of ones agrees with its own average, so the other figures must not disagree.
        all_agree = (is_sum | is_mean | (figures == count) | is_empty).all(axis=1) & ~is_empty.all(axis=1)
        some[others] |= (is_sum & (terms > 1)).any(axis=1) | all_agree
        sums[others] |= (is_sum | is_empty).all(axis=1) & (is_sum & (terms >= _FEWEST_TERMS)).any(axis=1)
    return _Agreement(some, sums)


def _sums_before(terms: Floats | Bools) -> Floats:
    """Each column's sum before each row, and after the last."""
    return np.cumsum(np.pad(terms, ((1, 0), (0, 0))), axis=0)


def _start_of_last_run(records: Bools) -> Ints:
    """For each row, where the latest unbroken run of records began."""
    is_start = records & ~np.concatenate([[False], records[:-1]])
    return np.maximum.accumulate(np.where(is_start, np.arange(len(records)), 0))


def _is_close(figures: Floats, exact: Floats) -> Bools:
    return np.abs(figures - exact) <= _ROUNDED * np.abs(exact)
