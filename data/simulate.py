"""Write the simulated records of the examples: `python data/simulate.py`. None of them come from real equipment."""

import datetime
from pathlib import Path

import numpy as np
import polars as pl

HERE = Path(__file__).parent
# The true Weibull shape and scale of each type, in hours.
TRUTH = {
    "pump": (2.2, 22_000),
    "valve": (1.4, 70_000),
    "controller": (1.0, 160_000),
    "seal": (1.6, 30_000),
    "fan": (1.9, 45_000),
    "radio": (1.2, 50_000),
    "filter": (3.0, 9_000),
}
POSITIONS = {"plc": "controller", "p1": "pump", "p2": "pump", "p3": "pump", "v1": "valve", "v2": "valve"}
INSPECTIONS = 4380
# Units that reach these ages are taken out unfailed. So the records cover the ages that a forecast looks ahead to, as
# a type with no model needs.
RETIRED_FROM = {"radio": 26_000, "filter": 8_000}
# The same for the skids of work-orders/, in days.
SKID_TRUTH = {"pump": (2.0, 900), "valve": (1.3, 2_600)}
SKID_POSITIONS = {"p1": "pump", "p2": "pump", "v": "valve"}
TODAY = datetime.date(2026, 6, 30)
# A pump that lasts this many days is exchanged unfailed.
OVERHAUL = 1_200


def life(rng, kind):
    shape, scale = TRUTH[kind]
    return scale * rng.weibull(shape)


def failure(rng, age):
    """A failure as a crew might record it."""
    way = rng.random()
    if way < 0.35:
        return {"time": round(age)}
    if way < 0.7:
        return {"time_min": age // INSPECTIONS * INSPECTIONS, "time_max": (age // INSPECTIONS + 1) * INSPECTIONS}
    ends = {"time_min": round(0.75 * age, -2), "time_max": round(1.3 * age + 100, -2)}
    if way < 0.9:
        return ends | {"time": round(age, -2)}
    return ends | {"core_min": round(0.9 * age, -2), "core_max": round(1.1 * age, -2)}


def stations(rng):
    for number in range(1, 61):
        hours = rng.uniform(3_000, 24_000)
        for position, kind in POSITIONS.items():
            place, left = {"component_type": kind, "asset": f"station-{number:02}", "position": position}, hours
            while (age := life(rng, kind)) < left:
                left -= age
                doubtful = {"status": "suspected", "failure_belief": 0.7} if rng.random() < 0.08 else {}
                yield place | {"status": "failed"} | failure(rng, age) | doubtful
                if kind != "controller" and left < 600:
                    break  # The spare has not come yet.
            else:
                yield place | {"status": "running", "time": round(left)}


def other_parts(rng):
    for kind, units in (("seal", 50), ("fan", 60), ("radio", 45), ("filter", 30)):
        for _ in range(units):
            # The logbook for fans was begun when some were already in service.
            entry = round(rng.uniform(0, 9_000)) if kind == "fan" and rng.random() < 0.4 else 0
            age, watched = life(rng, kind), entry + rng.uniform(8_000, 36_000)
            row = {"component_type": kind, "entry": entry}
            if age >= watched:
                is_removed = rng.random() < 0.2 or watched >= RETIRED_FROM.get(kind, np.inf)
                yield row | {"status": "removed" if is_removed else "running", "time": round(watched)}
            elif age > entry:
                yield row | {"status": "failed"} | failure(rng, age)
    yield {"component_type": "radio", "status": "running", "time": 1_500, "count": 12}
    yield {"component_type": "filter", "status": "running", "time": 2_000, "count": 30}


def interviews(rng):
    for kind in ["pump"] * 14 + ["valve"] * 8:
        fitted, daily = TODAY - datetime.timedelta(rng.uniform(900, 3_000)), int(rng.integers(8, 18))
        until = fitted + datetime.timedelta(life(rng, kind) / daily)
        yield {
            "Part": kind.title(),
            "Outcome": "broke" if until < TODAY else "still fine",
            "Fitted": f"{fitted.year}-Q{(fitted.month + 2) // 3}" if rng.random() < 0.5 else str(fitted.year),
            "Until": f"{until:%Y-%m}" if until < TODAY else None,
            "Hours a day": f"about {daily}" if rng.random() < 0.5 else f"{daily - 2}-{daily + 2}",
            "Told by": "simulated crew",
        }


def work_orders(rng, skid, began, ended):
    """One skid's orders. Each part is renewed on the day that it fails or is overhauled."""
    for position, kind in SKID_POSITIONS.items():
        shape, scale = SKID_TRUTH[kind]
        day = began
        while True:
            age = max(1, round(scale * rng.weibull(shape)))
            is_overhauled = kind == "pump" and age > OVERHAUL
            day += datetime.timedelta(OVERHAUL if is_overhauled else age)
            if day >= ended:
                break
            reason = "overhaul" if is_overhauled else "breakdown"
            yield {"Skid": skid, "Part": kind, "Slot": position, "Closed": day, "Reason": reason}
    if ended < TODAY:
        yield {"Skid": skid, "Part": None, "Slot": None, "Closed": ended, "Reason": "scrapped"}


def write_register_and_log(folder):
    rng = np.random.default_rng(2027)
    register, orders, in_service = [], [], []
    for number in range(1, 61):
        skid, days = f"skid-{number:02}", int(rng.integers(200, 2_600))
        began = TODAY - datetime.timedelta(days)
        is_scrapped = rng.random() < 0.08
        ended = began + datetime.timedelta(int(rng.integers(100, days))) if is_scrapped else TODAY
        register.append({"Skid": skid, "Commissioned": began})
        orders += work_orders(rng, skid, began, ended)
        if not is_scrapped:
            in_service.append({"asset": skid, "system": "skid"})
    pl.DataFrame(register).write_csv(folder / "simulated-register.csv")
    pl.DataFrame(orders).sort("Closed", "Skid", "Slot").write_csv(folder / "simulated-orders.csv")
    pl.DataFrame(in_service).write_csv(folder / "simulated-assets.csv")


def main(data=HERE):
    rng, fleet = np.random.default_rng(2026), data / "fleet"
    service = pl.DataFrame([*stations(rng), *other_parts(rng)], infer_schema_length=None)
    service.write_parquet(fleet / "records" / "simulated-service.parquet")
    pl.DataFrame(list(interviews(rng))).write_csv(fleet / "records" / "simulated-interviews.csv")
    assets = service.select(pl.col("asset").drop_nulls().unique().sort(), system=pl.lit("station"))
    assets.write_csv(fleet / "simulated-assets.csv")
    tests = {"component_type": ["trip_switch", "relief_valve", None], "system": [None, None, "overpressure_trip"]}
    trials = np.array([40, 12, 6])
    tests |= {"trials": trials, "successes": rng.binomial(trials, [0.9, 0.93, 0.998])}
    pl.DataFrame(tests).write_csv(data / "proof-tests" / "simulated-tests.csv")
    pl.DataFrame(tests).drop_nulls("component_type").drop("system").write_csv(fleet / "simulated-tests.csv")

    lives = [
        rng.exponential(1 / 0.55, 100),
        1.8 * rng.weibull(2.2, 100),
        rng.lognormal(0.4, 0.9, 100),
        rng.gamma(3.2, 0.9, 100),
    ]
    batches = pl.DataFrame({"component_type": np.repeat(["T1", "T2", "T3", "T4"], 100), "time": np.concatenate(lives)})
    batches.write_parquet(data / "redundancy" / "simulated-tests.parquet")

    write_register_and_log(data / "work-orders")


if __name__ == "__main__":
    main()
