import duckdb
import pytest
from support.tables import clocks, day_of, ids, read

from vrpmd.flows.intake.timing import times_in

APPOINTMENTS = (
    "order_id,lat,lon,delivery_date\nA,37.5,127,2026-03-02 14:00\nB,37.5,127,2026-03-01T23:30:00Z\n"
    "C,37.5,127,2026-03-02\nD,37.5,127,2026-03-01 23:30\nE,37.5,127,2026-03-09\n"
)


def test_a_time_of_day_on_the_date_is_a_doubt_and_other_dates_are_counted(tmp_path):
    grid = read(tmp_path / "o.csv", APPOINTMENTS).grid
    assert 'window_start = "delivery_date"' in grid.doubts[0]
    assert grid.notes == ["2 row(s) for 2 other date(s) are ignored."]
    assert not read(tmp_path / "o.csv", intake={"carry": ["delivery_date"]}).grid.doubts


def test_the_remedy_makes_the_times_a_window(tmp_path):
    day = day_of(tmp_path, APPOINTMENTS, columns={"window_start": "delivery_date"})
    assert clocks(day.orders["window_start"]) == ["02 14:00", "02 08:30", None]
    assert day.rejected.empty
    assert not any("delivery_date" in warning for warning in day.validation["warnings"])


@pytest.mark.parametrize(
    ("header", "today", "other"),
    [
        ("due_utc", "2026-03-01 16:00", "2026-03-02 16:00"),
        ("due", "1772409600", "1772496000"),
        ("due", "1772409600000", "1772496000000"),
        ("due", "03-02", "03-03"),
        ("due", "2 Mar", "3 Feb"),
        ("due", "2026-03-01 23:00 CET", "2026-03-02 23:00 CET"),
    ],
)
def test_the_day_in_other_forms(tmp_path, header, today, other):
    rows = f"order_id,{header}\nA,{today}\nB,{other}\n"
    assert ids(read(tmp_path / "o.csv", rows, columns={"delivery_date": header})) == ["A"]


def test_times_beyond_the_calendar_crash_nothing(tmp_path):
    duckdb.sql(
        "select 'A' order_id, 'infinity'::timestamp window_end, '-infinity'::timestamptz window_start, "
        "'infinity'::date a, ['infinity'::timestamp] b, time '24:00:00' c, 'infinity'::timestamp_ns d, "
        "timestamp '2026-03-02' delivery_date"
    ).to_parquet(str(tmp_path / "o.parquet"))
    table = read(tmp_path / "o.parquet")
    assert times_in(table, "window_start") == times_in(table, "window_end") == [None]
    assert table.unreadable["window_end"].isna().all()
