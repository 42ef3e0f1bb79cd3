"""Collections, lateness, parts and prices, under the headers that exports have."""

import tomllib

import pytest
from support.advice import followed
from support.tables import FLEET, clocks, day_of, write

from vrpmd.flows.intake.places.unplaced import unplaced_table
from vrpmd.schemas.columns import MATRIX, ORDERS, expected_headers
from vrpmd.schemas.errors import InputError

DOOR = "37.5,127.0"


def test_a_courier_s_export_is_read(tmp_path):
    day = day_of(
        tmp_path,
        "Order No,Dropoff lat,Dropoff lng,Pickup Latitude,Pickup Longitude,Pickup address,Pickup window,"
        "Pickup duration (s),Max ride time,Grace period,Splittable,Pickup qty\n"
        f"shop,{DOOR},37.6,127.1,1 High St,09:00-09:30,90,0:45,10,yes,\n"
        f"parcel,{DOOR},37.5601,126.9701,The yard,,,,,no,\n"
        f"none,{DOOR},0,0,,,,,,,\n"
        f"return,{DOOR},{DOOR},,,,,,,2\n"
        f"hot,{DOOR},,,,,,30,,,\n",
    )
    orders = day.orders.set_index("order_id")
    assert orders["from_lat"].dropna().to_dict() == {"shop": 37.6, "hot": 37.56}
    assert orders["from_address"].dropna().to_dict() == {"shop": "1 High St"}
    shop = orders.loc["shop"]
    assert clocks(shop[["from_window_start", "from_window_end"]]) == ["02 09:00", "02 09:30"]
    assert shop[["from_service_s", "max_ride_s", "late_s", "split"]].tolist() == [90, 2700, 600, True]
    assert (orders["pickup"].sum(), orders["split"].count(), [*day.rejected["detail"]]) == (2, 1, [])


def test_a_collection_that_cannot_be_right_sets_its_row_aside(tmp_path):
    rows = {
        "half": ("37.6,,,,", "Only one of from_lat and from_lon"),
        "swapped": ("127.1,37.6,,,", "swapped"),
        "far": ("35.1,129.0,,,", "km from the nearest depot"),
        "nowhere": (",,1 High St,,", "address book"),
        "reversed": ("37.6,127.1,,2026-03-02 08:30,", "The collection: The window ends"),
        "unsure": (",,,,maybe", "Write yes or no"),
    }
    lines = [f"{key},{DOOR},{'10:00' * (key == 'reversed')},{cells}" for key, (cells, _) in rows.items()]
    header = "order_id,lat,lon,from_window_start,from_lat,from_lon,from_address,from_window_end,split"
    day = day_of(tmp_path, "\n".join([header, *lines, ""]))
    details = dict(day.rejected[["order_id", "detail"]].values)
    assert {key: said in details.get(key, "") for key, (_, said) in rows.items()} == dict.fromkeys(rows, True)
    orders = f"order_id,lat,lon,Pickup address\nA,{DOOR},1 High St\nB,{DOOR},\n"
    advice = tomllib.loads(followed("", day_of(tmp_path, orders).rejected["detail"][0]))
    assert day_of(tmp_path, orders, **advice).orders["order_id"].tolist() == ["A", "B"]


def test_a_from_address_is_placed_like_an_address(tmp_path):
    book = write(
        tmp_path / "book.csv", "address,lat,lon\n1 Elm Street,37.6,127.1\n9 Yard Road,37.56,126.97\n"
    )
    orders = (
        f"order_id,lat,lon,Collection address\nA,{DOOR},1 elm st\nB,{DOOR},9 Yard Rd\nC,{DOOR},4 Oak Ln\n"
    )
    day = day_of(tmp_path, orders, places=str(book))
    assert day.orders.set_index("order_id")["from_lat"].fillna(0).to_dict() == {"A": 37.6, "B": 0}
    assert day.rejected[["order_id", "reason"]].values.tolist() == [["C", "bad_location"]]
    assert unplaced_table(day)["address"].to_pylist() == ["4 Oak Ln"]


def test_the_site_as_every_parcel_s_sender_is_no_collection(tmp_path, tables_only):
    orders = f"order_id,lat,lon,From address\nA,{DOOR},9 Yard Rd\nB,{DOOR},9 Yard Rd\n"
    day = day_of(tmp_path, orders)
    assert (day.orders["from_address"].count(), day.orders["extra"][0]) == (0, {"From address": "9 Yard Rd"})


def test_a_matrix_s_from_id_in_the_settings_is_not_asked_of_the_orders():
    mapping = {"from_id": "Origin"}
    assert (expected_headers(ORDERS, mapping), [*expected_headers(MATRIX, mapping)]) == ({}, ["from_id"])


def test_prices_are_read_with_their_currency(tmp_path, tables_only):
    fleet = (
        "Van,lat,lon,Start,Latest start,Day rate,Hourly rate (EUR),Cost per mile,"
        "Overtime after,Overtime premium\n"
        "a,37.56,126.97,7:00,9:30,€40,18.50 EUR,$1.609344,7:30,9\n"
    )
    (van,) = day_of(tmp_path, f"order_id,lat,lon\nA,{DOOR}\n", fleet).fleet.to_dict("records")
    names = ("cost_fixed", "cost_per_hour", "cost_per_km", "overtime_after_hours", "cost_per_overtime_hour")
    assert [van[name] for name in names] == pytest.approx([40, 18.5, 1, 7.5, 9])
    assert clocks([van["latest_start"]]) == ["02 09:30"]


@pytest.mark.parametrize(("column", "cell"), [("latest_start", "13:00"), ("cost_per_hour", "-1")])
def test_hours_and_prices_that_cannot_be_meant_refuse_the_fleet(tmp_path, column, cell):
    header, row = FLEET.split()
    with pytest.raises(InputError, match=f"row 2: {column} "):
        day_of(
            tmp_path, f"order_id,lat,lon\nA,{DOOR}\n", f"{header},shift_start,{column}\n{row},14:00,{cell}\n"
        )


def test_a_shipment_s_ready_time_is_a_doubt(tmp_path):
    orders = f"Job No,To Lat,To Lng,From Lat,From Lng,Ready Time\nA,{DOOR},37.6,127.1,10:00\n"
    with pytest.raises(InputError, match="either stop") as refusal:
        day_of(tmp_path, orders)
    for column in ("from_window_start", "window_start"):
        assert f' {column} = "Ready Time"' in str(refusal.value)
        day = day_of(tmp_path, orders, columns={column: "Ready Time"})
        assert day.orders[["from_window_start", "window_start"]].dropna(axis=1).columns.tolist() == [column]
    assert day_of(tmp_path, orders.replace("37.6,127.1", ",")).orders["window_start"].count() == 1


def test_a_vehicle_without_prices_among_priced_ones_draws_a_warning(tmp_path, caplog):
    fleet = "vehicle_id,depot_lat,depot_lon,cost_per_hour\n" + f"a,{DOOR},10\nb,{DOOR},\nc,{DOOR},0\n"
    day_of(tmp_path, f"order_id,lat,lon\nA,{DOOR}\n", fleet)
    assert "with no price, 'b' will cost nothing" in caplog.text
