"""The tables of statistics, posteriors and bands."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from relcore.arrays import Floats
from relcore.bounds.bands import ONE_UNIT, BandFinder, Posteriors, by_cut, evaluator_for, sides
from relcore.bounds.credible import credible_limits
from relcore.bounds.system_tests import TestedSystem
from relcore.errors import located
from relcore.fitting.fitted import Fitted, FittedGroup
from relcore.records.evidence import Evidence, Fleet
from relcore.settings import Settings
from relcore.structures.structure import Structure
from relcore.tables import Block, assemble
from relcore.threads import in_threads

WARN_BELOW = 0.01


def statistics(fleet: Fleet, names: Mapping[str, str], settings: Settings) -> pl.DataFrame:
    """`names` gives the spelling of each type to list, by folded name."""
    alphas, blocks = np.array(settings.alphas), []
    for group, values in fleet.groups.items():
        for name, spelling in names.items():
            evidence = fleet.evidence[group].get(name) or Evidence()
            blocks.append(
                dict(zip(settings.by, values, strict=True))
                | {"component_type": spelling, "alpha": alphas, "units": int(evidence.units)}
                | ends("failures_", [count.astype(np.int64) for count in evidence.failures(alphas)])
                | ends("time_on_test_", evidence.time_on_test(alphas))
            )
    return assemble("statistics", blocks, by=settings.by)


def ends(prefix: str, pair: Sequence[Any]) -> dict[str, Any]:
    """A pair of arrays as the flat columns `…lower` and `…upper`."""
    return {f"{prefix}lower": np.ravel(pair[0]), f"{prefix}upper": np.ravel(pair[1])}


def keys(alphas: Sequence[float], times: Floats, name: str = "time") -> dict[str, Floats]:
    """The key columns that go with flattened [α, time] arrays."""
    return {"alpha": np.repeat(alphas, len(times)), name: np.tile(times, len(alphas))}


def _types(fitted: Fitted) -> Iterator[tuple[FittedGroup, str, dict[str, Any]]]:
    for part in fitted.parts:
        for name in part.posteriors:
            yield part, name, part.labels | {"component_type": fitted.names[name]}


def posteriors(fitted: Fitted) -> pl.DataFrame:
    """Where conflict is judged by time, the flag is true if it is at any time, and the probability is the least."""

    def rows(item: tuple[FittedGroup, str, dict[str, Any]]) -> list[Block]:
        (part, name, labels), found = item, list[Block]()
        for alpha in fitted.settings.alphas:
            flag, tail = part.posteriors[name].conflict(fitted.times, alpha)
            conflict = {} if flag is None else {"conflict": np.any(flag), "conflict_p": np.min(tail)}
            summary = part.posteriors[name].summary(alpha, fitted.settings.pessimism)
            found.append(labels | {"alpha": alpha, "model": fitted.models[name]} | conflict | summary)
        return found

    # Life tables are built here, and those of large samples are worth a thread each.
    each = in_threads if "nonparametric" in fitted.models.values() else map
    return assemble("posteriors", [row for found in each(rows, _types(fitted)) for row in found], by=fitted.settings.by)


def parameters(fitted: Fitted) -> pl.DataFrame:
    level, rows = fitted.settings.credible or 0.9, []
    for part, name, labels in _types(fitted):
        rows += [labels | row for row in part.posteriors[name].parameters(level)]
    return assemble("parameters", rows, by=fitted.settings.by)


def widest(table: pl.DataFrame) -> pl.DataFrame:
    """The rows of the lowest cut."""
    return table.filter(pl.col("alpha") == pl.col("alpha").min())


def conflicts(posterior_table: pl.DataFrame) -> pl.DataFrame:
    """The types whose records are too surprising under every prior of the set to put down to chance."""
    return widest(posterior_table).filter(pl.col("conflict_p") < WARN_BELOW).sort("conflict_p", maintain_order=True)


def most_at_risk(asset_bands: pl.DataFrame, horizon: float | None = None) -> pl.DataFrame:
    """The widest cut at one horizon (by default the longest), the least reliable asset first."""
    chosen = pl.col("horizon") == (pl.col("horizon").max() if horizon is None else horizon)
    return widest(asset_bands).filter(chosen).sort("lower", "upper", "asset")


class _Bands:
    """Band columns for any structure, sharing each type's candidates."""

    def __init__(self, fitted: Fitted, times: Floats) -> None:
        self._fitted, self._times, self._cases = fitted, times, sides(fitted.settings.alphas)
        self._finder = BandFinder(times, self._cases + sides(fitted.settings.alphas, prior=True))

    def columns(self, structure: Structure, fits: Posteriors, *, credible: bool = True) -> dict[str, Floats]:
        evaluator, size = evaluator_for(structure, fits), len(self._cases)
        works, fails = self._finder.band(evaluator, fits)
        block = keys(self._fitted.settings.alphas, self._times) | ends("", by_cut(works[:size]))
        block |= ends("unreliability_", by_cut(fails[:size])) | ends("prior_", by_cut(works[size:]))
        if not (level := credible and self._fitted.level(fits.values())):
            return block
        if all(fits[name].independent for name in evaluator.sizes):
            return block | ends("credible_", by_cut(works[:size]))
        times = self._times[:1] if all(fit.constant for fit in fits.values()) else self._times
        twins = self._finder.twins(evaluator, fits)[:size].tolist()
        found = {twin: credible_limits(structure, fits, times, self._cases[twin], level) for twin in set(twins)}
        limits = [found[twin][int(case.upper)] for twin, case in zip(twins, self._cases, strict=True)]
        return block | ends("credible_", by_cut(np.broadcast_to(limits, (size, len(self._times)))))

    def tested(
        self, structure: Structure, fits: Posteriors, tests: tuple[float, float]
    ) -> tuple[dict[str, Floats], float]:
        """For a system with tests of its own; also the sampling error as a multiple of the one aimed for."""
        level, twins = self._fitted.level(fits.values()), self._finder.twins(evaluator_for(structure, fits), fits)
        systems, outcomes = dict[int, TestedSystem](), []
        for twin, case in zip(twins.tolist(), self._cases, strict=False):
            system = systems.setdefault(twin, TestedSystem(structure, fits, case, *tests))
            outcomes.append(system.bound(level or 0.9, upper=case.upper))
        means, limits, errors = np.array(outcomes).T[:, :, None].repeat(len(self._times), axis=2)
        block = (
            self.columns(structure, fits, credible=False)
            | ends("", by_cut(means))
            | ends("unreliability_", by_cut(1 - means))
        )
        return block | (ends("credible_", by_cut(limits)) if level else {}), float(errors.max())


def component_bands(fitted: Fitted) -> pl.DataFrame:
    blocks = []
    for part, name, labels in _types(fitted):
        fit = part.posteriors[name]
        with located(f"{part.prefix}component {fitted.names[name]!r}"):
            block: dict[str, Any] = labels | _Bands(fitted, fitted.times).columns(ONE_UNIT, {"unit": fit})
        flags, tails = zip(*(fit.conflict(fitted.times, alpha) for alpha in fitted.settings.alphas), strict=True)
        for column, values in (("conflict", flags), ("conflict_p", tails)) if flags[0] is not None else ():
            block[column] = np.concatenate([np.broadcast_to(value, fitted.times.shape) for value in values])
        blocks.append(block)
    return assemble("component_bands", blocks, by=fitted.settings.by)


def system_bands(fitted: Fitted, structures: Mapping[str, Structure]) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """The tables `bands` and `mission`, and warnings."""
    rows: dict[str, list[Block]] = {"bands": [], "mission": []}
    warnings = []
    for part in fitted.parts:
        bands = _Bands(fitted, fitted.times)
        for system, structure in structures.items():
            fits, labels, place = (
                part.fits(structure),
                part.labels | {"system": system},
                f"{part.prefix}system {system!r}",
            )
            with located(place):
                block, error = (
                    bands.tested(structure, fits, part.tests[system])
                    if system in part.tests
                    else (bands.columns(structure, fits), 0)
                )
            if error > 1.5:
                warnings.append(
                    f"{place}: the sampler reached a standard error of only {error * 5e-4:.1g} in the mean."
                )
            rows["bands"].append(labels | block)
            if all(fit.constant for fit in fits.values()):
                rows["mission"].append(labels | {name: values[:: len(fitted.times)] for name, values in block.items()})
    return {name: assemble(name, blocks, by=fitted.settings.by) for name, blocks in rows.items()}, warnings
