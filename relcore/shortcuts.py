"""The dataframe API in one call: bands, a trial of priors, and a signature."""

from collections.abc import Mapping
from typing import Unpack

import polars as pl

from relcore.errors import InputError
from relcore.frame_supply import SourceKeys, Systems, structure_of, with_sources
from relcore.models import Model
from relcore.records.frames import Frame, held, is_frame, like, to_polars
from relcore.settings import SettingKeys
from relcore.structures import Signature, System
from relcore.study import Study


class _StudyKeys(SettingKeys, total=False):
    """The keywords of `Study`, but for its systems."""

    models: Mapping[str, Model] | None
    source: SourceKeys
    tests: Frame
    assets: Frame


def bands(records: Frame = None, *, systems: Systems | None = None, **options: Unpack[_StudyKeys]) -> Frame:
    """Lower and upper reliability of each system, or of each type if no system is given. Options are `Study`'s.

    >>> import polars as pl
    >>> import relcore as rc
    >>> records = pl.DataFrame({"component_type": "pump", "time": ["610", "450-500", ">900"]})
    >>> pair = rc.parallel("a", "b", components={"pump": ["a", "b"]})
    >>> pump = rc.Weibull(shape=2, mean_life=(800, 1300), strength=(1, 6))
    >>> band = rc.bands(records, systems={"pair": pair}, models={"pump": pump}, times=[500])
    >>> band.select("system", "time", pl.col("lower", "upper").round(2)).rows()
    [('pair', 500.0, 0.86, 0.98)]
    """
    study = Study(records, systems=systems, **options)
    return study.bands() if systems else study.component_bands()


def what_if(
    scenarios: Mapping[str, Frame],
    *,
    records: Frame = None,
    systems: Systems | None = None,
    **options: Unpack[_StudyKeys],
) -> Frame:
    """Try a prior before trusting it: `bands` under each set of imagined records, with a `scenario` column.

    The imagined records are added to the real `records`, if any. `prior_lower` and `prior_upper` are the prior
    predictive band. Give `times`, so that the scenarios can be compared.

    Failures that the expert did not expect lower the band, and widen it:

    >>> import polars as pl
    >>> import relcore as rc
    >>> early = pl.DataFrame({"component_type": "pump", "time": [90, 150]})
    >>> pump = rc.Weibull(shape=2, mean_life=(800, 1300), strength=(1, 6))
    >>> tried = rc.what_if({"no data": None, "early": early}, models={"pump": pump}, times=[500])
    >>> tried.select("scenario", pl.col("lower", "upper").round(2)).rows()
    [('no data', 0.59, 0.87), ('early', 0.35, 0.84)]
    """
    if not scenarios or options.get("times") is None:
        raise InputError("give `times`, and at least one scenario")
    real = with_sources(records, options.get("source"))
    # Every scenario reads these again, and a stream would give its rows only once.
    for key in ("tests", "assets"):
        if options.get(key) is not None:
            options[key] = held(options[key], key)
    tables = []
    for name, imagined in scenarios.items():
        table = bands(real if imagined is None else [*real, imagined], systems=systems, **options)
        tables.append(to_polars(table).select(pl.lit(name, pl.String).alias("scenario"), pl.all()))
    return like(next(filter(is_frame, scenarios.values()), None), pl.concat(tables, how="vertical_relaxed"))


def signature(system: System) -> Signature:
    """A system's survival signature. Keep it, and pass it in place of the system, to skip the counting.

    >>> import relcore as rc
    >>> pair = rc.signature(rc.parallel("a", "b", components={"pump": ["a", "b"]}))
    >>> pair.to_frame().to_dict(as_series=False)
    {'pump': [0, 1, 2], 'probability': [0.0, 1.0, 1.0]}
    """
    found = structure_of(system, "the system").signature
    if found is None:
        raise InputError("the signature table is past the size limit. Bands need no table: pass the system itself.")
    return found
