"""Write the simulated export of docs/tutorial.md: `python data/tutorial/simulate.py`. No real equipment is in it."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
EXPORTED = date(2025, 12, 31)
CONVEYORS = 50
# The true Weibull shape and scale of each part, in days.
TRUTH = {"Gearbox": (2.8, 1_000), "Motor": (1.0, 2_500)}
# The mean days until a working gearbox is taken out for another site, and a new one fitted.
DAYS_TO_LOAN = 7_000
# The order whose date was mistyped, counted from 0.
MISTYPED = 57


def orders_of(rng, conveyor, commissioned):
    for part, (shape, scale) in TRUTH.items():
        day = commissioned
        while True:
            life = scale * rng.weibull(shape)
            loan = rng.exponential(DAYS_TO_LOAN) if part == "Gearbox" else np.inf
            day += timedelta(int(min(life, loan)) + 1)
            if day > EXPORTED:
                break
            yield day, conveyor, part, "Breakdown" if life < loan else "Cannibalised"


def main():
    rng = np.random.default_rng(1)
    register = {f"CV-{n:02}": EXPORTED - timedelta(int(rng.integers(300, 2_900))) for n in range(1, CONVEYORS + 1)}
    lines = ["Equipment,Commissioned,Source", *(f"{name},{day},simulated" for name, day in register.items())]
    (HERE / "simulated-register.csv").write_text("\n".join(lines) + "\n")

    orders = sorted(order for name, day in register.items() for order in orders_of(rng, name, day))
    lines = [f"Simulated work orders up to {EXPORTED:%d/%m/%Y}", "", "WO;Equipment;Part;Closed;Job type;Labour (h)"]
    for number, (day, conveyor, part, job) in enumerate(orders):
        closed = f"31/02/{day.year}" if number == MISTYPED else f"{day:%d/%m/%Y}"
        spelt = part.upper() if rng.random() < 0.1 else part
        labour = f"{rng.uniform(2, 9):.1f}".replace(".", ",")
        lines.append(f"{4001 + number};{conveyor};{spelt};{closed};{job};{labour}")
    (HERE / "simulated-orders.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
