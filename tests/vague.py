"""Random vague studies, and the precise studies that lie inside them.

A vague study has trapezoids wherever a prior or a record takes a number. To choose a precise one inside its α-cut, a
`pick` function is asked for a position from 0 to 1 in the cut of each trapezoid, by that trapezoid's name.
"""

import itertools
from dataclasses import dataclass

import polars as pl
from hypothesis import strategies as st

import relcore as rc

TIMES = [0, 2.5, 6, 14]
HORIZONS = [1, 5]
ALPHAS = [0, 0.5, 1]


@dataclass(frozen=True)
class Vague:
    corners: tuple

    def cut(self, alpha):
        low, core_low, core_high, high = self.corners
        return low + alpha * (core_low - low), high + alpha * (core_high - high)

    def at(self, position):
        low, high = self.cut(0)
        return low if low == high else low + position * (high - low)


def vague(*values):
    """A number, an interval or a trapezoid with its corners among the values."""
    corners = st.lists(st.sampled_from(values), min_size=4, max_size=4).map(sorted)
    forms = st.sampled_from([(0, 1, 2, 3), (0, 0, 3, 3), (0, 1, 1, 3), (1, 1, 1, 1)])
    return st.builds(lambda own, form: Vague(tuple(own[i] for i in form)), corners, forms)


STRENGTH, LIFE, CHANCE = vague(0.5, 1, 3, 10, 60), vague(2, 4, 7, 12, 30), vague(0.05, 0.3, 0.6, 0.9, 0.99)
SHAPE, RATE = vague(0.6, 1, 1.5, 2, 3.5), vague(0.02, 0.1, 0.2, 0.5)


def model(kind, **keys):
    return st.tuples(st.just(kind), st.fixed_dictionaries(keys))


def known(family, **parameters):
    return model(rc.Known, family=st.just(family), parameters=st.fixed_dictionaries(parameters))


WEIBULL = model(rc.Weibull, shape=SHAPE, mean_life=LIFE, strength=STRENGTH)
CONJUGATE = st.one_of(
    WEIBULL,
    model(rc.Exponential, mean_life=LIFE, strength=STRENGTH),
    model(rc.Exponential, gamma_shape=STRENGTH, rate_mean=RATE),
    model(rc.Exponential, gamma_shape=STRENGTH, gamma_rate=LIFE),
    model(rc.Exponential, gamma_shape=vague(1.5, 3, 9), rate_mode=RATE),
)
# The one family whose failure rate rises and then falls.
LOGNORMAL = known("lognormal", mu=vague(0.5, 1.5, 2.5), sigma=vague(0.4, 1, 1.6))
KNOWN = st.one_of(
    known("weibull", scale=LIFE, shape=SHAPE),
    known("gamma", scale=LIFE, shape=SHAPE),
    LOGNORMAL,
    known("exponential", rate=RATE),
)
AGELESS = st.one_of(
    model(rc.PassFail, strength=STRENGTH, survival=CHANCE),
    model(rc.PassFail, beta_prior=st.fixed_dictionaries({"a": STRENGTH, "b": vague(0.5, 1, 4)})),
    model(rc.Known, reliability=CHANCE),
)
NONPARAMETRIC = model(rc.Nonparametric, strength=STRENGTH, survival=vague(0, 0.3, 0.6, 0.9, 1))
PARAMETRIC = model(rc.Parametric, family=st.just("exponential"))

SCORE = st.sampled_from([(0, 0), (4, 4), (9, 6), (30, 27)]).map(lambda pair: {"trials": pair[0], "successes": pair[1]})
AGE = vague(1, 2, 3, 5, 6, 9, 12)
EXACT_AGE = st.sampled_from([1, 2, 3, 5, 6, 9, 12]).map(lambda age: Vague((age,) * 4))
ONE = Vague((1, 1, 1, 1))
USAGE = st.sampled_from([ONE, ONE, Vague((0.7, 1, 1, 1.4)), Vague((0.5, 0.5, 0.5, 1)), Vague((1.3,) * 4)])


@dataclass(frozen=True)
class Record:
    age: Vague
    status: str
    belief: float = 0.5
    count: int = 1
    entry: float = 0
    usage: Vague = ONE
    position: str | None = None


@st.composite
def record(draw):
    age = draw(AGE)
    return Record(
        age,
        draw(st.sampled_from(["failed", "failed", "running", "removed", "suspected"])),
        belief=draw(st.sampled_from([0.2, 0.5, 0.9])),
        count=draw(st.sampled_from([1, 1, 4, 40])),
        entry=draw(st.sampled_from([0, 0, 0.5, 0.9])) * age.corners[0],
        usage=draw(USAGE),
    )


EXACT_RECORD = st.builds(Record, EXACT_AGE, st.sampled_from(["failed", "running"]))


@st.composite
def expression(draw, names):
    if len(names) == 1:
        return names[0]
    cuts = sorted(draw(st.sets(st.integers(1, len(names) - 1), min_size=1, max_size=3)))
    parts = [draw(expression(names[start:stop])) for start, stop in itertools.pairwise([0, *cuts, len(names)])]
    return f"k_of_n({draw(st.integers(1, len(parts)))}, {', '.join(parts)})"


@dataclass(frozen=True)
class VagueStudy:
    models: dict
    records: dict
    structure: str
    components: dict
    tests: list
    has_asset: bool

    def whole(self, **settings):
        return self._study(lambda name, value: value.corners, _suspected, alphas=ALPHAS, **settings)

    def inside(self, alpha, pick, *, but=None, **settings):
        """Precise, `but` for the numbers of one kind, which keep their cuts."""

        def number(name, value):
            low, high = value.cut(alpha)
            if kind_of(name) == but:
                return low, *value.cut(1), high
            return (low if low == high else low + pick(name) * (high - low),) * 4

        def status(name, record):
            choices = ["failed"] * (alpha <= 2 * record.belief) + ["running"] * (alpha <= 2 * (1 - record.belief))
            return choices[round(pick(name) * (len(choices) - 1))]

        return self._study(number, status, **settings)

    def lives(self, kind, pick):
        """One reading of a type's records in the widest cut, as (age, failed, entry) for each unit."""
        found = []
        for index, each in enumerate(self.records[kind]):
            name = f"{kind}[{index}]"
            age, usage = each.age.at(pick(f"{name}.age")), each.usage.at(pick(f"{name}.usage"))
            failed = round(pick(f"{name}.status")) == 0 if each.status == "suspected" else each.status == "failed"
            found += [(age * usage, failed, each.entry * usage)] * each.count
        return found

    def _study(self, number, status, **settings):
        def filled(name, value):
            if isinstance(value, dict):
                return {key: filled(f"{name}.{key}", inner) for key, inner in value.items()}
            return number(name, value) if isinstance(value, Vague) else value

        rows = []
        for kind, records in self.records.items():
            for index, each in enumerate(records):
                name = f"{kind}[{index}]"
                age, usage = number(f"{name}.age", each.age), number(f"{name}.usage", each.usage)
                rows.append(
                    dict(zip(("time_min", "core_min", "core_max", "time_max"), map(float, age), strict=True))
                    | {"usage_min": float(usage[0]), "usage": float(usage[1]), "usage_max": float(usage[3])}
                    | {"status": status(f"{name}.status", each) if each.status == "suspected" else each.status}
                    | {"component_type": kind, "failure_belief": each.belief, "count": each.count}
                    | {"entry": float(each.entry), "position": each.position, "asset": each.position and "east"}
                )
        return rc.Study(
            pl.DataFrame(rows, infer_schema_length=None) if rows else None,
            models={name: kind(**filled(name, keys)) for name, (kind, keys) in self.models.items()},
            systems={"s": rc.System(structure=self.structure, components=self.components)},
            tests=pl.DataFrame(self.tests, infer_schema_length=None) if self.tests else None,
            assets=pl.DataFrame({"asset": ["east"], "system": ["s"]}) if self.has_asset else None,
            times=TIMES,
            horizons=HORIZONS,
            **settings,
        )


def kind_of(name):
    """Such as "age", "usage" or "shape"."""
    return name.rpartition(".")[2]


def _suspected(name, record):
    return "suspected"


def _has_exact_entry(record):
    least, greatest = record.usage.cut(0)
    return record.entry == 0 or least == greatest


def _records(kind, *, tight):
    if kind in (rc.Known, rc.PassFail):
        return st.just([])
    if kind is rc.Parametric:
        # Its likelihood averages over vague records, so it makes no promise about each reading of them.
        return st.lists(EXACT_RECORD, min_size=1, max_size=3).map(lambda rows: [Record(ONE, "failed"), *rows])
    records = record()
    if kind is rc.Nonparametric:
        # With late entry even an exact reading errs wide, and by more at some entry ages than their range does.
        records = EXACT_RECORD if tight else records.filter(_has_exact_entry)
    return st.lists(records, max_size=3 if tight else 5)


@st.composite
def studies(draw, *, tight=False):
    """Any mix of models, records and layouts. A `tight` study has nothing for which a band errs wide."""
    purpose = draw(st.sampled_from(["new", "new", "asset", "mission"]))
    models = {
        "new": CONJUGATE | KNOWN | AGELESS | NONPARAMETRIC | NONPARAMETRIC | PARAMETRIC,
        "asset": CONJUGATE | KNOWN | PARAMETRIC,
        "mission": AGELESS,
    }[purpose]
    chosen = dict(zip("abc", draw(st.lists(models, min_size=1, max_size=2 if tight else 3)), strict=False))
    components = {name: [f"{name}{i}" for i in range(draw(st.integers(1, 3)))] for name in chosen}
    structure = draw(expression(draw(st.permutations([unit for units in components.values() for unit in units]))))
    records, tests = {}, []
    for name, (kind, _) in chosen.items():
        records[name] = draw(_records(kind, tight=tight))
        if purpose == "asset":
            exact = kind is rc.Parametric
            statuses = st.sampled_from(["running"] * 4 + ["failed"] + ["suspected"] * (not exact))
            for unit in components[name]:
                records[name] = [
                    *records[name],
                    Record(draw(EXACT_AGE if exact else AGE), draw(statuses), position=unit),
                ]
        if kind is rc.PassFail:
            tests.append({"component_type": name, "system": None} | draw(SCORE))
    if purpose == "mission" and not tight and draw(st.booleans()):
        tests.append({"component_type": None, "system": "s"} | draw(SCORE))
    return VagueStudy(chosen, records, structure, components, tests, has_asset=purpose == "asset")


@st.composite
def hard_studies(draw, models, *, running=False):
    """One type, with what a mixed study seldom brings together: late entry at a vague usage, or a wide running age."""
    units = [f"a{i}" for i in range(draw(st.integers(1, 2)))]
    if running:
        ages = st.sampled_from([Vague((0.1, 1, 3, 12)), Vague((1, 5, 5, 30))])
        records = [Record(draw(ages), "running", position=unit) for unit in units]
    else:
        age = draw(st.sampled_from([5, 9, 3]))
        late = Record(
            Vague((age, age, age, 12)),
            draw(st.sampled_from(["running", "failed"])),
            count=draw(st.sampled_from([4, 40, 1])),
            entry=draw(st.sampled_from([0.5, 0.9])) * age,
            usage=Vague((0.5, 1, 1, 1.4)),
        )
        records = [late, Record(draw(EXACT_AGE), "failed"), *draw(st.lists(record(), max_size=2))]
    return VagueStudy({"a": draw(models)}, {"a": records}, draw(expression(units)), {"a": units}, [], has_asset=running)
