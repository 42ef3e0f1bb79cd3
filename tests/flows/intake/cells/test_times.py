import datetime as dt
import tomllib

import pandas as pd
import pytest
from support.advice import followed
from support.tables import clocks, day_of, read

from vrpmd.flows.intake.timing import spans_in, times_in

HOUR = 3600
NIGHT = "vehicle_id,shift_start,shift_end,return_by\nvan,22:00,06:00,06:30\n"


def windows(folder, cells, fleet, **options):
    rows = "".join(f"{number:02},{cell}\n" for number, cell in enumerate(cells))
    day = day_of(folder, "order_id,window\n" + rows, fleet, matrix="unread.csv", **options)
    return day, list(zip(clocks(day.orders["window_start"]), clocks(day.orders["window_end"]), strict=True))


@pytest.mark.parametrize("header", ["Time window", "window_start"])
def test_ranges_in_one_cell(tmp_path, header):
    hours = {
        "09:00-12:00": (9, 12),
        "09:00~12:00": (9, 12),
        "0900 – 1200": (9, 12),
        "9am to 1pm": (9, 13),
        "1:00-3:00pm": (13, 15),
        "11:00-1:00pm": (11, 13),
        "오후 1:00~3:00": (13, 15),
        "9~12시": (9, 12),
        "~12:00": (None, 12),
        "18:00-24:00": (18, 24),
    }
    table = read(tmp_path / "o.csv", f"order_id,{header}\n" + "".join(f"A,{cell}\n" for cell in hours))
    assert spans_in(table, "window") == [tuple(end and end * HOUR for end in ends) for ends in hours.values()]


def test_full_timestamps(tmp_path):
    cells = ["2026-03-02 09:00", "2026-03-02T00:00:00Z", "2026-03-01 19:00:00-05:00", "2026. 3. 2. 오전 9:00"]
    cells += ["2026-03-02 09:00-12:00", "2026-03-02T09:00+09:00/2026-03-02T12:00+09:00"]
    table = read(tmp_path / "o.csv", "order_id,window_start\n" + "".join(f"A,{cell}\n" for cell in cells))
    nine, noon = (pd.Timestamp(f"2026-03-02 {hour}:00+09:00") for hour in ("09", "12"))
    assert spans_in(table, "window") == [(nine, None)] * 4 + [(nine, noon)] * 2


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        ("840,900", (14, 15)),
        ("480,600", (8, 10)),
        ("540-720,", (9, 12)),
        ("36000,43200", (10, 12)),
        ("9,12", (9, 12)),
    ],
)
def test_counts_since_midnight_are_refused_until_the_advice_is_followed(tmp_path, cells, hours):
    table = read(tmp_path / "o.csv", f"order_id,window_start,window_end\nA,{cells}\n")
    spans_in(table, "window")
    table = read(tmp_path / "o.csv", **tomllib.loads(followed("", *table.grid.doubts)))
    assert (spans_in(table, "window"), table.grid.doubts) == ([tuple(each * HOUR for each in hours)], [])


@pytest.mark.parametrize(
    ("headers", "cells", "span"),
    [
        ("window_start,window_end", "900,1230", (9 * HOUR, 12.5 * HOUR)),
        ("window_start,window_end", "0840,0900", (31_200, 9 * HOUR)),
        ("window_start,window_end", "ASAP,by 3pm", (None, 15 * HOUR)),
        ("window_start,window_end", "after 2pm,close of business", (14 * HOUR, 17 * HOUR)),
        ("window_start,window_end", "9:00,EOD", (9 * HOUR, None)),
        ("window_start,Deliver by", ",2026-03-06", (None, pd.Timestamp("2026-03-06 23:59:59+09:00"))),
        ("Earliest (min),Latest (min)", "540,720.0", (9 * HOUR, 12 * HOUR)),
        ("window_start_hour,window_end_hour", "9.5,12", (9.5 * HOUR, 12 * HOUR)),
        ("tw_start_s,tw_end_s", "82800,90000", (23 * HOUR, pd.Timestamp("2026-03-03 01:00+09:00"))),
        ("tw_min,tw_max", "900,1200", (9 * HOUR, 12 * HOUR)),
    ],
)
def test_a_start_and_an_end(tmp_path, headers, cells, span):
    mapping = {"window_start": "tw_min", "window_end": "tw_max"} if "max" in headers else {}
    table = read(tmp_path / "o.csv", f"order_id,{headers}\nA,{cells}\n", columns=mapping)
    assert (spans_in(table, "window"), table.grid.doubts) == ([span], [])
    assert all(cells.isna().all() for cells in table.unreadable.values())


def test_a_range_and_a_deadline_are_rivals_only_in_one_row(tmp_path):
    table = read(tmp_path / "o.csv", "order_id,window,window_end\nA,09:00-10:00,\nB,,11:00\n")
    assert (spans_in(table, "window"), table.grid.doubts) == ([(9 * HOUR, 10 * HOUR), (None, 11 * HOUR)], [])
    spans_in(table := read(tmp_path / "o.csv", "order_id,window,window_end\nA,09:00-10:00,11:00\n"), "window")
    table = read(tmp_path / "o.csv", **tomllib.loads(followed("", *table.grid.doubts)))
    assert (spans_in(table, "window"), table.grid.doubts) == ([(9 * HOUR, 10 * HOUR)], [])


def test_a_database_s_never_is_an_open_end(tmp_path):
    table = read(tmp_path / "o.csv", "order_id,window_end\nA,9999-12-31 23:59:59\n")
    assert times_in(table, "window_end") == [None]
    assert table.unreadable["window_end"].isna().all()


def test_an_overnight_shift(tmp_path):
    expected = {
        "23:00-01:00": ("02 23:00", "03 01:00"),
        "01:00-03:00": ("03 01:00", "03 03:00"),
        "21:00-23:00": ("02 21:00", "02 23:00"),
        "05:00-09:00": ("03 05:00", "03 09:00"),
        "18:00-07:00": ("02 18:00", "03 07:00"),
        "-07:00": (None, "03 07:00"),
        "-21:00": (None, "02 21:00"),
        "02:00-": ("03 02:00", None),
    }
    day, found = windows(tmp_path, [*expected, "04:00-02:00", "23:30-22:30"], NIGHT)
    assert found == list(expected.values())
    assert day.rejected["reason"].tolist() == ["invalid"] * 2
    assert clocks(day.fleet.loc[0, ["shift_start", "shift_end", "return_by"]]) == [
        "02 22:00",
        "03 06:00",
        "03 06:30",
    ]
    assert clocks([day.at(dt.time(1)), day.at(dt.time(21))]) == ["03 01:00", "02 21:00"]


def test_a_mixed_fleet_reads_a_window_for_the_vans_that_can_take_it(tmp_path):
    fleet = "vehicle_id,shift,skills\nday,08:00-17:00,\nnight,22:00-06:00,cold\n"
    orders = "order_id,window,requires\nA,05:00-09:00,\nB,05:00-09:00,cold\nC,05:00-,\nD,01:00-02:00,\n"
    day = day_of(tmp_path, orders, fleet, matrix="unread.csv")
    assert clocks(day.orders["window_start"]) == ["02 05:00", "03 05:00", "02 05:00", "03 01:00"]


def test_a_day_shift_never_waits_for_tomorrow(tmp_path):
    cells = ["06:00-07:00", "20:00-00:00", "12:00-09:00", "2026-03-03 09:00-12:00", "2026-03-01 09:00-12:00"]
    day, found = windows(tmp_path, cells, "vehicle_id,shift_start\nvan,14:00\n")
    assert found == [("02 06:00", "02 07:00"), ("02 20:00", "03 00:00")]
    assert day.rejected["order_id"].tolist() == ["02", "03", "04"]


@pytest.mark.parametrize(
    ("date", "shift_hours", "opens_utc"),
    [(dt.date(2026, 3, 28), 7, "2026-03-29 01:00Z"), (dt.date(2026, 10, 24), 9, "2026-10-25 00:30Z")],
)
def test_clock_changes(tmp_path, date, shift_hours, opens_utc):
    day, _ = windows(tmp_path, ["02:30-03:15"], NIGHT, date=date, timezone="Europe/Berlin")
    assert day.fleet.at[0, "shift_end"] - day.start == pd.Timedelta(hours=shift_hours)
    assert day.orders.at[0, "window_start"] == pd.Timestamp(opens_utc)


def test_times_as_programs_write_them(tmp_path):
    cells = ["900.0", "0 days 09:00:00", "00:00:00Z", "09:00:00+09:00"]
    table = read(tmp_path / "o.csv", "order_id,window_end\n" + "".join(f"A,{cell}\n" for cell in cells))
    assert times_in(table, "window_end") == [9 * HOUR] * 4
