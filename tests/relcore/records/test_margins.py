import polars as pl
import pytest

from relcore.notices import collected, messages
from relcore.records import ROW, RawTable, without_margins


def margins(text, separator=","):
    """The numbers of the rows that are left out, and the warnings."""
    rows = [[cell or None for cell in line.split(separator)] for line in text.split("/")]
    width = max(map(len, rows))
    frame = pl.DataFrame([row + [None] * (width - len(row)) for row in rows], orient="row").cast(pl.String)
    table = RawTable.of(frame.lazy(), "t")
    with collected() as notices:
        kept = without_margins(RawTable("t", table.headers, table.frame, separator)).frame.collect()[ROW]
    return sorted(set(range(1, len(rows) + 1)) - set(kept)), messages(notices)


@pytest.mark.parametrize(
    ("text", "left_out"),
    [
        ("A1,100/A2,200/A3,300/Total,600", [4]),
        ("A1,100/A2,200/A3,350/Total:,999/Average,216.7/Max,350", [4, 5, 6]),
        ("Total,650/A1,100/A2,200/A3,350", [1]),
        ("100,a/200,b/350,c/650,TOTAL", [4]),
        ("A1,100/A2,200/A3,350/,650", [4]),
        ("A1,100/A2,200/A3,350/Total operating hours,650", [4]),
        ("pump,F,100/pump,S,250/pump Total,,350/fan,F,70/fan Total,,70/Grand Total,,420", [3, 5, 6]),
        ("pump,F,100/pump,S,250/pump,Subtotal,350/fan,F,70/fan,F,5/fan,Subtotal,75", [3, 6]),
        ("pump,F,100/pump,S,250/*,,350", [3]),
        (",,h/pump,F,100/pump,S,250", [1]),
        ("[-],[-],[km]/pump,F,100/pump,S,250", [1]),
        ("hours/100/250", [1]),
        (",,-/pump,F,100/pump,S,250", [1]),
        ("No.,operating hours/A,100/B,250", [1]),
        ("----+----/A,100/B,250", [1]),
        ("A,100/B,200/Total North,300/C,50/D,60/Total South,110", [3, 6]),
        ("10,A/20,B/35,C/22,Average", [4]),
        ("A,100/B,250/MTBF,175/Number of rows:,2", [3, 4]),
        ("pump,F,100/pump,S,250/Exported 2026-01-05 by CMMS/* estimated/Printed:,,2026-01-05", [3, 4, 5]),
        ("100/250/70/Source: the plant's log", [4]),
        ("pump,F,100/pump,S,250/Total,,350/(2 rows affected)", [3, 4]),
    ],
)
def test_margins_are_left_out_and_named(text, left_out):
    found, (warning,) = margins(text)
    assert found == left_out and f"row {left_out[0]} (" in warning


@pytest.mark.parametrize(
    "text",
    [
        "A1,100/A2,200/Total Energies,300",
        "Total Energies,100/Shell,200/Total Energies,350",
        "Shell,pump,F,100/BP,pump,F,200/Total,pump,S,450",
        "total,100/partial,100/total,200/partial,70/total,30/total,45",
        "100,partial/250,total",
        "100,wear/200,leak/300,",
        "100/200/300",
        "Pump 1 west,100/Pump 2 west,200/Pump 3 east,",
        "100/200/more than 900",
        "100/200/between 400 and 500",
        "1 May 2023/2 May 2023/17 June 2023",
        "pump,F,100/pump,S,250/Main feed pump,F,",
        "10,1/20,1/35,1/40,3",
    ],
)
def test_records_that_look_a_little_like_margins_are_kept_without_a_word(text):
    assert margins(text) == ([], [])


def test_a_last_row_that_only_adds_up_is_kept_with_a_warning():
    found, (warning,) = margins("100/200/350/650")
    assert not found and "row 4 ('650') is the sum" in warning


def test_sums_with_decimal_commas():
    assert margins("A;1.000,5/B;2,25/C;7/;1.009,75", ";")[0] == [4]


def test_subtotals_are_found_all_through_a_long_table():
    group = "".join(f"u{number},{number % 7 + 1}/" for number in range(14_000)) + "Subtotal,56000"
    assert margins(f"{group}/{group}/{group}")[0] == [14_001, 28_002, 42_003]
