import pandas as pd
import pytest
from support.tables import read

from vrpmd.flows.intake.timing import ranges_in, spans_in, times_in
from vrpmd.schemas.errors import InputError

FORMS = {
    "9-12": [(9, 12)],
    "9-17": [(9, 17)],
    "9-5": [(9, 17)],
    "22-6": [(22, 6)],
    "9.00-12.30": [(9, 12.5)],
    "9.30-12": [(9.5, 12)],
    "8-12 13-17": [(8, 12), (13, 17)],
    "9 - 12 Uhr": [(9, 12)],
    "9h-12h30": [(9, 12.5)],
    "9am-12pm": [(9, 12)],
    "9 a.m. to noon": [(9, 12)],
    "11-1pm": [(11, 13)],
    "10-12pm": [(10, 12)],
    "12-2pm": [(12, 14)],
    "8-9pm": [(20, 21)],
    "01:00-03:00 PM": [(13, 15)],
    "10pm-2": [(22, 2)],
    "10:00am-2:00": [(10, 14)],
    "9am-17:00": [(9, 17)],
    "오전 11시~1시": [(11, 13)],
    "오전 9시~오후 1시": [(9, 13)],
    "오후 2~4시": [(14, 16)],
    "9시부터 12시까지": [(9, 12)],
    "9시 30분~11시": [(9.5, 11)],
    "between 9 and 12": [(9, 12)],
    "From 2pm until 4pm": [(14, 16)],
    "before 12:00": [(None, 12)],
    "by noon": [(None, 12)],
    "12시 이전": [(None, 12)],
    "오후 3시까지": [(None, 15)],
    "after 2pm": [(14, None)],
    "14시 이후": [(14, None)],
    "after 9:00 and before 12:00": [(9, 12)],
    "before 10:00 or after 14:00": [(None, 10), (14, None)],
    "09:00-10:00, 14:00-15:00": [(9, 10), (14, 15)],
    "9-10/14-15": [(9, 10), (14, 15)],
    "08:00-09:00 11:00-12:00 15:00-16:00": [(8, 9), (11, 12), (15, 16)],
    "Afternoon (1-3)": [(13, 15)],
    "09:00 - 12:00 (KST)": [(9, 12)],
    "00:00-01:00; 05:00-06:00 UTC": [(9, 10), (14, 15)],
    "Any time": [],
    "상관없음": [],
    "End of day": [],
    "by EOD": [(None, None)],
    "2pm - EOD": [(14, None)],
    "14:00-COB": [(14, 17)],
    "Local delivery (2pm - 4pm)": [(14, 16)],
    "9a-1p": [(9, 13)],
}
UNCLEAR = [
    "9",
    "9-12am",
    "9-25",
    "not 12:00-13:00",
    "9-12, later",
    "ASAP",
    "No delivery 12:00-13:00",
    "Standard delivery (2-4)",
    "-1",
    "9-12 CST",
    "9-12-15",
    "2026-03-02",
]


def column(path, header, cells, **settings):
    rows = "".join(f'A,"{cell}"\n' for cell in cells)
    return read(path / "o.csv", f"order_id,{header}\n{rows}", **settings)


def test_the_forms_of_a_window(tmp_path):
    found = ranges_in(column(tmp_path, "window", FORMS), "window")
    hours = [[tuple(end and end / 3600 for end in ends) for ends in ranges] for ranges in found]
    assert dict(zip(FORMS, hours, strict=True)) == FORMS


def test_what_could_mean_several_things_is_unreadable(tmp_path):
    table = column(tmp_path, "window", UNCLEAR)
    ranges_in(table, "window")
    assert table.unreadable["window"].tolist() == UNCLEAR


def test_one_range_is_all_that_a_span_takes(tmp_path):
    table = column(tmp_path, "window", ["8-12, 13-17"])
    assert spans_in(table, "window") == [(None, None)]
    assert "several ranges" in table.grid.faults[2]


def test_unix_times_and_times_without_a_year(tmp_path):
    cells = ["1772409600", "1772409600000", "1772409600.0", "03-02 09:00:00", "Mar 2 9am", "3월 2일 09:00"]
    cells += ["2026-03-02 01:00 CET", "2026-03-02 09:00 (Asia/Seoul)"]
    found = times_in(column(tmp_path, "window_end", cells), "window_end")
    assert found == [pd.Timestamp("2026-03-02 09:00+09:00")] * len(cells)


@pytest.mark.parametrize("cell", ["02/03 9-12", "03/02 09:00-12:00", "03-02 09:00 - 03-02 12:00"])
def test_a_range_without_a_year_is_on_the_day_planned(tmp_path, cell):
    ends = tuple(pd.Timestamp(f"2026-03-02 {hour}:00+09:00") for hour in ("09", "12"))
    assert spans_in(column(tmp_path, "window", [cell]), "window") == [ends]


@pytest.mark.parametrize(
    ("header", "hour"),
    [
        ("due_utc", 0),
        ("DueUTC", 0),
        ("UTC due", 0),
        ("Due (GMT+2)", 2),
        ("Due [Europe/Berlin]", 1),
        ("Due", 9),
    ],
)
def test_a_zone_in_a_header_holds_for_a_mapped_column(tmp_path, header, hour):
    cells = [f"{hour:02}:00", f"2026-03-02 {hour:02}:00", "2026-03-02T09:00+09:00"]
    table = column(tmp_path, header, cells, columns={"window_end": header})
    assert times_in(table, "window_end") == [9 * 3600, *[pd.Timestamp("2026-03-02 09:00+09:00")] * 2]


def test_an_abbreviation_of_several_zones_is_the_site_s_or_refused(tmp_path):
    mapping = {"columns": {"window_end": "Due CST"}}
    table = column(tmp_path, "Due CST", ["09:00"], timezone="America/Chicago", **mapping)
    assert times_in(table, "window_end") == [9 * 3600]
    with pytest.raises(InputError, match="CST is not one time zone"):
        times_in(column(tmp_path, "Due CST", ["09:00"], **mapping), "window_end")
