"""`init --from` tells event logs, registers and summaries from lives and snapshots."""

import datetime
import tomllib

import numpy as np
import polars as pl
import pytest

from pipelines.init import write_draft
from tests.examples import DATA
from tests.pipelines.helpers import run, write

ORDERS = (
    "Order,Status,Asset No,Component,Type,Reported,Hours\n"
    "1,Closed,A,fan,Installation,01/01/2024,2\n2,Closed,B,fan,Installation,01/01/2024,3\n"
    "3,Closed,A,fan,CM,21/01/2024,1.5\n4,Closed,B,fan,PM,26/01/2024,4\n5,Closed,B,fan,Inspection,31/01/2024,1\n"
)
# Each export, the clock of a log, and for each type its units, its failures and its time on test.
LOGS = {
    "seats": (
        "Engine\tDays\tEvent\nE1\t70\tend\nE2\t10\treplacement\nE2\t40\treplacement\nE2\t60\tend\n",
        "meter",
        [("seats", 4, 2, 130)],
    ),
    "orders": (ORDERS, "date", [("fan", 4, 1, 60)]),
    "trucks": (
        "Truck,Part,Side,Odometer,Action\nT1,tyre,left,900,Odometer reading\nT1,tyre,left,300,Worn out\n"
        "T2,tyre,left,500,Odometer reading\nT1,tyre,left,700,Replaced\n",
        "meter",
        [("tyre", 4, 1, 1400)],
    ),
    "werkstatt": (
        "Maschine;Bauteil;Datum;Grund\nM1;Lager;01.01.2024;Einbau\nM1;Lager;15.01.2024;Ausfall\n"
        "M2;Lager;01.01.2024;Einbau\nM2;Lager;21.01.2024;verschrottet\n",
        "date",
        [("Lager", 3, 1, 40)],
    ),
    "ours": (
        "asset,component_type,status,meter\na,pump,failed,5\na,pump,running,9\nb,pump,running,4\n",
        "meter",
        [("pump", 3, 1, 13)],
    ),
    "cranes": (
        "Crane,Start date,What\nCrane 1,Jan 1 2024,new\nCrane 1,Jan 9 2024,leak\nCrane 2,Jan 3 2024,new\n",
        "date",
        [("cranes", 3, 1, 14)],
    ),
    "breaks": ("Unit,Failure date\na,2024-01-01\na,2024-01-11\nb,2024-01-06\n", "date", [("breaks", 3, 1, 15)]),
}
SUMMARIES = {
    "ours": ("component_type,count,failures,time_on_test\npsu,9,1,1500\nPSU,4,0,400\n", [("PSU", 13, 1, 1900)]),
    "drives": (
        "Model,Drive Count,Avg Age (months),Drive Days,Drive Failures,AFR\nST4,10,50,900,3,1.2\nWD8,5,9,400,2,0\n",
        [("ST4", 10, 3, 900), ("WD8", 5, 2, 400)],
    ),
    "handbook": ("Part,Population,Hours,No. of failures\nfan,3,800,7\n", [("fan", 3, 7, 800)]),
    "sites": ("Site,Total hours,Failures\nN,900,3\nS,300,0\nTotal,1200,3\n", [("sites", 2, 3, 1200)]),
}


def drafted(folder, files):
    write(folder, files)
    draft = write_draft(folder / "fleet", [str(folder / name) for name in files])
    assert draft.fault is None
    return draft.text, tomllib.loads(draft.text)


def totals(folder):
    statistics = run(folder / "fleet").tables["statistics"]
    return statistics.select("component_type", "units", "failures_lower", "time_on_test_lower").rows()


@pytest.mark.parametrize("name", LOGS)
def test_a_log_is_drafted_and_runs(name, tmp_path):
    export, clock, expected = LOGS[name]
    text, keys = drafted(tmp_path, {f"{name}.csv": export})
    assert keys["records"][0]["events"] and "max_rejected" not in keys
    assert ("as_of" in keys) == (clock == "date") and "add the register" in text
    assert totals(tmp_path) == expected


def test_a_logs_guesses_are_marked_and_a_late_unknown_word_is_a_failure(tmp_path):
    text, keys = drafted(
        tmp_path, {"a.csv": ORDERS + "6,Closed,B,fan,PM,26/01/2024,4\n" * 5000 + "7,,B,fan,Z9,30/01/2024,\n"}
    )
    assert keys["as_of"] == datetime.date(2024, 1, 31) and keys["records"][0]["status_values"]["failed"] == ["cm", "z9"]
    marked = {line.partition(" = ")[0]: line for line in text.splitlines() if "# confirm: " in line}
    assert marked.keys() >= {"events", "as_of", "columns.asset", "columns.date", "status_values.replaced"}
    assert "'Z9' could not be guessed" in marked["status_values.failed"]


def test_a_register_beside_its_log_gives_what_the_written_project_does(tmp_path):
    example = DATA / "work-orders"
    orders = (example / "simulated-orders.csv").read_text() + "skid-01,,,2026-06-30,inspection\n"
    text, keys = drafted(tmp_path, {"a.csv": (example / "simulated-register.csv").read_text(), "b.csv": orders})
    assert keys["records"][0]["status"] == "installed" and "add the register" not in text
    assert run(tmp_path / "fleet").tables["statistics"].equals(run(example, tmp_path / "out").tables["statistics"])


def test_a_log_by_meter_is_known_in_any_order_by_its_last_readings(tmp_path):
    rows = [(f"m{n}", status, n + hours) for n in range(9) for status, hours in (("running", 90), ("failed", 40))]
    log = pl.DataFrame(rows, ["Machine", "Status", "Hours"], orient="row").sample(fraction=1, shuffle=True, seed=1)
    drafted(tmp_path, {"a.csv": log.write_csv()})
    assert totals(tmp_path) == [("a", 18, 9, 9 * 94)]


@pytest.mark.parametrize("order", [["Machine"], ["Hours"], ["Machine", "Hours"], ["Status"]])
@pytest.mark.parametrize("word", ["failed", "Breakdown"])
def test_lives_that_name_their_machines_are_no_log(order, word, tmp_path):
    hours = np.random.default_rng(3).integers(100, 999, 60)
    lives = {"Machine": [f"m{n // 3}" for n in range(60)], "Status": [word, word, "running"] * 20, "Hours": hours}
    table = pl.DataFrame(lives).with_columns(Date=pl.lit("2024-05-06")).sort(order, maintain_order=True)
    _, keys = drafted(tmp_path, {"a.csv": table.write_csv()})
    assert "events" not in keys["records"][0] and totals(tmp_path) == [("a", 60, 40, hours.sum())]


@pytest.mark.parametrize(
    "export",
    [
        "Date,Serial,Hours,State\n2025-03-01,a,100,running\n2025-03-01,b,10,running\n2025-03-02,a,124,Breakdown\n"
        "2025-03-02,b,34,running\n",
        "Part,Total hours,Failures\nfan,100,1\nfan,200,0\n",
        "Part,Hours,Failures,Status\nfan,100,3,failed\nfan,200,0,running\n",
    ],
    ids=["snapshots", "0 and 1", "a type's many rows"],
)
def test_look_alikes_keep_their_ages(export, tmp_path):
    assert "time" in drafted(tmp_path, {"a.csv": export})[1]["records"][0]["columns"]


@pytest.mark.parametrize("name", SUMMARIES)
def test_a_summary_is_drafted_with_constant_rates_and_runs(name, tmp_path):
    export, expected = SUMMARIES[name]
    _, keys = drafted(tmp_path, {f"{name}.csv": export})
    assert totals(tmp_path) == expected
    assert {table["family"] for table in keys["types"].values()} == {"exponential"}


def test_every_type_in_a_folder_of_summaries_gets_a_model(tmp_path):
    write(tmp_path, {f"in/{kind}.csv": f"Part,failures,time_on_test\n{kind},2,50\n" for kind in "ab"})
    assert write_draft(tmp_path / "fleet", [str(tmp_path / "in")]).fault is None
    assert totals(tmp_path) == [("a", 1, 2, 50), ("b", 1, 2, 50)]
