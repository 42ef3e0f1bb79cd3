import io

import pandas as pd
import pyarrow.parquet as pq
import pytest
from support.tables import clocks, day_of

from vrpmd.flows.day.model import records
from vrpmd.flows.intake.day import conform, day_from_files, day_to_files, orders_schema
from vrpmd.flows.intake.tables.needs import unmet_needs
from vrpmd.schemas.errors import InputError

ORDER = "order_id,lat,lon\na,37.5,127\n"


def fleet(headers, *rows):
    lines = [f"v{number},37.56,126.97,{row}" for number, row in enumerate(rows, 1)]
    return "\n".join([f"vehicle_id,depot_lat,depot_lon,{headers}", *lines, ""])


def orders(headers, *rows):
    lines = [f"o{number},37.5,127,{row}" for number, row in enumerate(rows, 1)]
    return "\n".join([f"order_id,lat,lon,{headers}", *lines, ""])


def test_every_rule_is_read_and_survives_storage(tmp_path):
    vans = fleet(
        "driver,capacity_kg,max_trips,reload_min,break_min,break_start,break_end,max_orders,"
        "Max distance (miles),zones,end_lat,end_lon,profile",
        "Driver A,9,2,7.5,30,07:30,13:00,40,10,North; south,37.6,127,bike",
        ",9,,,,,,,,NORTH,,,",
    )
    rows = orders(
        "demand_kg,Pickup (kg),Pickup date,ready_at,stop_min,zone,assigned_to,service_min",
        "1,2.5,Monday,09:15,4,north,driver a,3",
        "1,,Monday,,,,,",
    )
    day = day_of(tmp_path, rows, vans)
    (van, plain_van), (order, plain) = records(day.fleet), records(day.orders)
    whole = ("max_trips", "reload_s", "break_s", "max_orders")
    assert [repr(van[name]) for name in whole] == ["2", "450", "1800", "40"]
    assert clocks([van["break_start"], van["break_end"]]) == ["02 07:30", "02 13:00"]
    assert (van["max_km"], van["end_lat"], van["profile"]) == (pytest.approx(16.09344), 37.6, "bike")
    assert (van["zones"], plain_van["zones"]) == (("North", "south"), ("North",))
    assert {plain_van[name] for name in (*whole, "break_end", "max_km", "end_lat", "profile")} == {None}
    names = ("pickup_kg", "stop_s", "zone", "assigned_to", "service_given", "later_windows")
    assert [order[name] for name in names] == [2.5, 240, "North", "Driver A", True, ()]
    assert [plain[name] for name in names] == [0, None, None, None, False, ()]
    assert clocks(day.orders["ready_at"]) == ["02 09:15", None]
    assert order["extra"]["Pickup date"] == "Monday"

    day.orders.at[0, "later_windows"] = ((van["break_start"], van["break_end"]), (van["break_end"], None))
    back = day_from_files(day_to_files(day))
    assert (records(back.orders), records(back.fleet)) == (records(day.orders), records(day.fleet))
    rebuilt = conform(pd.DataFrame(records(day.orders), dtype=object), orders_schema(day.units, day.zone))
    assert records(rebuilt) == records(day.orders)


def test_a_day_stored_with_fewer_columns_opens_with_blanks(tmp_path):
    day = day_of(tmp_path, orders("service_min", "2"))
    files = day_to_files(day)
    for name, later in (
        ("orders.parquet", ["pickup", "ready_at", "later_windows", "stop_s", "service_given", "zone"]),
        ("fleet.parquet", ["zones", "max_trips", "break_start", "max_hours", "end_id"]),
    ):
        pq.write_table(pq.read_table(io.BytesIO(files[name])).drop_columns(later), buffer := io.BytesIO())
        files[name] = buffer.getvalue()
    back = day_from_files(files)
    pd.testing.assert_frame_equal(back.orders, day.orders)
    pd.testing.assert_frame_equal(back.fleet, day.fleet)


def test_a_night_shift_has_its_break_and_late_parcels_after_midnight(tmp_path):
    vans = fleet("shift,break_min,break_start,break_end", "22:00-06:00,30,23:30,02:00")
    day = day_of(tmp_path, orders("ready_at", "10:00", "01:00", "2026-03-05 09:00"), vans)
    assert clocks(day.fleet.loc[0, ["break_start", "break_end"]]) == ["02 23:30", "03 02:00"]
    assert clocks(day.orders["ready_at"]) == ["02 10:00", "03 01:00"]
    assert "ready_at is on 2026-03-05" in day.rejected.loc[0, "detail"]


def test_contradictions_in_the_fleet_are_refused_with_their_rows(tmp_path):
    vans = fleet(
        "shift_start,break_min,break_start,break_end,end_lat,end_lon,max_orders",
        "08:00,30,12:00,,,,",
        "14:00,30,12:00,13:00,,,",
        "08:00,30,13:00,12:00,,,",
        "08:00,,,,37.6,,",
        "08:00,,,,,,0",
    )
    with pytest.raises(InputError) as refusal:
        day_of(tmp_path, ORDER, vans)
    expected = ("all three", "shift starts at 14:00", "before break_start", "Only one of end_lat", "no limit")
    for row, (line, words) in enumerate(zip(str(refusal.value).splitlines()[1:], expected, strict=True), 2):
        assert f"row {row}: " in line
        assert words in line


def test_an_end_id_names_a_depot_or_a_place_of_the_matrix(tmp_path):
    assert day_of(tmp_path, ORDER, fleet("depot_id,end_id", "a,b", "b,")).fleet.loc[0, "end_lat"] == 37.56
    with pytest.raises(InputError, match="'home' is no depot"):
        day_of(tmp_path, ORDER, fleet("end_id", "home"))
    with pytest.raises(InputError, match="Give end_id"):
        day_of(tmp_path, ORDER, fleet("end_lat,end_lon", "37.6,127"), matrix="m.csv")


def test_the_roster(tmp_path):
    vans = fleet(
        "count,available,Status,delivery_date,capacity",
        "2,,OK,,5",
        "1,no,,,broken cell",
        ",yes,In repair,2026-03-02,5",
        ",,,2026-03-03,5",
        "0,,,,5",
        "1,Y,Leased,2026-03-02,5",
    )
    day = day_of(tmp_path, orders("assigned_to", "V1", "v2"), vans, intake={"available": {"leased": True}})
    assert day.fleet["vehicle_id"].tolist() == ["v1-1", "v1-2", "v6"]
    assert "Not available: 'v2', 'v3', 'v5'." in day.sources["fleet"]["notes"]
    (unmet,) = unmet_needs(day)
    assert "row 3: no vehicle has the vehicle_id or driver 'v2'" in unmet


def test_a_row_for_the_day_replaces_the_row_for_every_day(tmp_path):
    rows = ("a,,,8:00,", "a,2026-03-02,no,,", "b,,,8:00,", "b,2026-03-02,,10:00,", "c,,,OFF,")
    rows += ("van,,,8:00,3", "van-2,2026-03-02,no,,", "van,2026-03-03,no,,")
    vans = "depot_lat,depot_lon,vehicle_id,delivery_date,available,shift_start,count\n"
    day = day_of(tmp_path, ORDER, vans + "".join(f"37.5,127,{row}\n" for row in rows))
    starts = dict(zip(day.fleet["vehicle_id"], day.fleet["shift_start"].dt.hour, strict=True))
    assert starts == {"b": 10, "van-1": 8, "van-3": 8}
    assert not any("delivery_date" in warning for warning in day.validation["warnings"])


def test_rows_for_every_day_are_a_fleet_on_a_day_that_the_roster_does_not_name(tmp_path):
    day = day_of(tmp_path, ORDER, fleet("delivery_date", "", "2026-03-03"))
    assert day.fleet["vehicle_id"].tolist() == ["v1"]


def test_a_status_that_only_mentions_a_repair_is_no_absence(tmp_path):
    statuses = ("Back from repair", "정비완료", "not in repair", "폐차완료", "in repair until 5 March")
    day = day_of(tmp_path, ORDER, fleet("status", *statuses))
    assert day.fleet["vehicle_id"].tolist() == ["v1", "v2", "v3"]


def test_weekdays_keep_vehicles_at_home_on_a_monday(tmp_path):
    rows = (
        "Mon to Fri,",
        "sat;sun,",
        "Fr-Mo,",
        "월수금,",
        "화~토,",
        ",Mondays",
        "every day,Tues & Thurs",
        "M-F,",
    )
    day = day_of(tmp_path, ORDER, fleet("Working days,Days off", *rows))
    assert day.fleet["vehicle_id"].tolist() == ["v1", "v3", "v4", "v7", "v8"]


def test_shifts_and_breaks_as_rosters_write_them(tmp_path):
    expected = {
        "9:00-5:00,12:00-1:00": ("02 17:00", "02 12:00", "02 12:00", 3600),
        "8-4,1-1.30pm": ("02 16:00", "02 13:00", "02 13:00", 1800),
        "10pm-6:00,2:00-2:45": ("03 06:00", "03 02:00", "03 02:00", 2700),
        "9am-1am,12-3": ("03 01:00", "02 12:00", "02 12:00", 10_800),
    }
    vans = day_of(tmp_path, ORDER, fleet("shift,Lunch", *expected)).fleet
    times = (clocks(vans[name]) for name in ("shift_end", "break_start", "break_end"))
    assert list(zip(*times, vans["break_s"], strict=True)) == list(expected.values())


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("Break,Break duration", "11:00-14:00,30 min", ["02 11:00", "02 14:00", 1800]),
        ("Break from,Break to,Break length", "12:00,13:00,1:00", ["02 12:00", "02 12:00", 3600]),
        ("Lunch start,Lunch duration", "12:30,0:45", ["02 12:30", "02 12:30", 2700]),
        ("휴게시간", "12:00~13:00", ["02 12:00", "02 12:00", 3600]),
        ("Break", "45", ["02 11:00", "02 13:00", 2700]),
    ],
)
def test_a_break_s_length_and_times(tmp_path, headers, cells, expected):
    (van,) = records(day_of(tmp_path, ORDER, fleet(headers, cells)).fleet)
    assert [*clocks([van["break_start"], van["break_end"]]), van["break_s"]] == expected


def test_drivers_and_depots_that_are_no_clash(tmp_path):
    rows = ("Kim,8-12", "kim,12-16", "TBD,8-16", "TBD,8-16", "Agency driver,8-16", "Agency driver,22:00-6:00")
    vans = fleet("driver,shift", *rows).replace("v2,37.56", "v2,37.66")
    assert len(day_of(tmp_path, ORDER, vans).fleet) == 6


@pytest.mark.parametrize(
    ("vans", "message"),
    [
        (fleet("available", "no"), "no vehicle is available"),
        (fleet("available", "maybe"), "Write yes or no"),
        (fleet("count", "1500", "1500"), "3,000 vehicles are over the limit"),
        (fleet("count", "2", "").replace("v2", "v1-2"), "rows 2 and 3.*'v1-2'"),
        (fleet("days", "5"), "Write weekdays such as"),
        (fleet("shift", "09:00-05:00"), "could be 05:00 or 17:00"),
        (fleet("shift_start,shift_end", "1:00,5:00"), "could be 01:00 or 13:00"),
        (fleet("break_start,break_end", "11:00,14:00"), "A break needs break_min"),
        (fleet("driver,count", "Kim,2"), "'Kim' drives two vehicles"),
        (fleet("end_address", "5 Elm Rd"), "without an address book"),
    ],
    ids=["none", "unclear", "too many", "clash", "days", "long", "early", "break", "driver", "end"],
)
def test_a_roster_that_cannot_be_used(tmp_path, vans, message):
    with pytest.raises(InputError, match=message):
        day_of(tmp_path, ORDER, vans)


def test_a_zone_that_no_vehicle_takes_is_warned_of(tmp_path):
    rows = orders("zone", "east", "west", "")
    (unmet,) = unmet_needs(day_of(tmp_path, rows, fleet("zones", "East")))
    assert "no vehicle has the zone 'west', so `plan` will leave 1 order" in unmet
    assert not unmet_needs(day_of(tmp_path, rows, fleet("zones", "East", "")))


def test_x_is_absent_beside_o_and_refused_by_itself(tmp_path):
    orders, fleet = (
        "order_id,lat,lon\na,37.5,127\n",
        "vehicle_id,lat,lon,출근여부\nv1,37.5,127,{}\nv2,37.5,127,X\n",
    )
    assert day_of(tmp_path, orders, fleet.format("O")).fleet["vehicle_id"].tolist() == ["v1"]
    with pytest.raises(InputError, match="'X' is no known status"):
        day_of(tmp_path, orders, fleet.format(""))
