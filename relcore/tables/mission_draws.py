"""Exact posterior draws for a pass/fail system: a column for each type, and `reliability`. No run publishes them."""

import polars as pl

from relcore.bounds.tested.exact_draws import exact_draws
from relcore.errors import InputError
from relcore.records.side_tables import Score
from relcore.tables.table import Findings


def fill(findings: Findings, name: str, *, size: int, seed: int) -> pl.DataFrame:
    frames = []
    for group in findings.fitted.groups:
        system = group.system(name, findings.structures[name])
        if size < 1 or system.ageing_types:
            raise InputError("exact draws need a `size` of 1 or more, and a system whose types do not age")
        tests = system.tests or Score()
        draws = exact_draws(system.structure, system.posteriors, tests.trials, tests.successes, size=size, seed=seed)
        labels = {column: pl.Series([value] * size, dtype=pl.String) for column, value in group.labels.items()}
        frames.append(pl.DataFrame(labels | draws))
    return pl.concat(frames)
