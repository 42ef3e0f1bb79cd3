"""Orders and depots placed by an address book, from the table to the published plan."""

import io
from pathlib import Path

import pandas as pd
import pytest
from support.command import vrpmd
from support.tables import DATE, clocks, day_of, write

from vrpmd.flows import pipeline
from vrpmd.flows.runs.backfill import SiteDay, plan_site_day
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import Settings

BOOK = """address,location_id,lat,lon,service_min,window,note,credit
"1 Elm Street, Leeds",,37.51,127.0,7,09:00-11:00,Ring twice,© A survey
"2 Elm Street, Leeds",shop,37.52,127.0,,,,
"2 Elm Street, York",,37.53,127.0,,,,
"9 Yard Road, Leeds",yard,37.5,127.0,,,,
"Flat 1, 5 Oak Lane, Leeds",,37.54,127.0,20,,Key under the mat,
"6 Oak Lane, Leeds",,north,127.0,,,,
"7 Oak Lane, Leeds",,,,,,,
"""
FLEET = 'vehicle_id,depot_address\nvan,"9 Yard Rd, Leeds"\n'


@pytest.fixture
def placed(tmp_path):
    def run(orders, book=BOOK, fleet=FLEET, **settings):
        return day_of(tmp_path, orders, fleet, places=str(write(tmp_path / "book.csv", book)), **settings)

    return run


def test_each_order_says_how_it_was_placed_and_its_own_values_win(placed):
    day = placed(
        "order_id,address,location_id,lat,lon,service_min,window_end,note\n"
        "A,1 elm st,,,,,,\nB,1 Elm St,,37.6,127.1,2,15:00,Mine\nC,,SHOP,,,,,\n"
        'D,"5 Oak Ln, Flat 2",,,,,,\nE,"5 Oak Ln, Apt 1",,,,,,\nF,1 Elm St,,37.6,127.1,,,\n'
    )
    orders = day.orders.fillna({"note": ""})
    assert orders[["placed_by", "lat", "service_s", "note"]].to_numpy().tolist() == [
        ["address_book", 37.51, 420, "Ring twice"],
        ["coordinates", 37.6, 120, "Mine"],
        ["location_id", 37.52, 180, ""],
        ["address_book", 37.54, 180, ""],
        ["address_book", 37.54, 1200, "Key under the mat"],
        ["coordinates", 37.6, 420, "Ring twice"],
    ]
    assert clocks(orders["window_start"])[:2] == ["02 09:00", None]
    assert clocks(orders["window_end"])[:2] == ["02 11:00", "02 15:00"]
    assert day.fleet["depot_lat"].tolist() == [37.5]
    assert any("1 row without a point, first row 8" in each for each in day.validation["warnings"])


def test_what_is_in_doubt_is_set_aside_with_the_reason(placed):
    said = {
        "2 Elm St": "places in the address book: '2 Elm Street, Leeds' (row 3); '2 Elm Street, York'",
        "3 Elm St Leeds": "is not in the address book. Nearest in the book: '1 Elm Street, Leeds",
        "6 Oak Lane": "is in row 7 of the address book, whose lat is 'north'",
        "7 Oak Lane": "is not in the address book",
    }
    day = placed("order_id,address\n" + "".join(f"{n},{text}\n" for n, text in enumerate(said)) + "blank,\n")
    assert day.orders.empty and day.rejected["reason"].tolist() == ["bad_location"] * 4 + ["invalid"]
    for detail, expected in zip(day.rejected["detail"], said.values(), strict=False):
        assert expected in detail


def test_a_window_that_the_book_garbles_is_not_lost_on_an_order_with_its_own_point(placed):
    day = placed("order_id,address,lat,lon\nA,1 Elm St,37.5,127\n", BOOK.replace("09:00-11:00", "9 to x"))
    assert day.orders.empty and "row 2 of the address book" in day.rejected["detail"][0]


def test_an_address_may_be_spread_over_columns_and_a_second_line_is_never_a_guess(placed):
    book = "Street,House number,Postcode,City,Latitude,Longitude\nHauptstrasse,4,9490,Vaduz,37.51,127\n"
    day = placed(
        "order_id,street,house no,address 2,zip,city,country\n"
        "split,Hauptstr.,4,,9490,Vaduz,LI\ncare,Hauptstr. 4,,c/o Meier,,Vaduz,\n"
        "letter,Hauptstr. 4,,b,,Vaduz,\ntown,Hauptstr. 4,,Schaan,,,\nelsewhere,Hauptstr.,4,,,Schaan,\n",
        book,
        "vehicle_id,depot_lat,depot_lon\nvan,37.5,127\n",
    )
    assert day.orders["order_id"].tolist() == ["care", "split"]


def test_a_depot_is_found_by_its_id_or_refuses_the_fleet(placed):
    orders = "order_id,location_id\nA,shop\n"
    assert placed(orders, fleet="vehicle_id,depot_id\nvan,yard\n").fleet["depot_lat"].tolist() == [37.5]
    with pytest.raises(InputError, match=r"row 2: The depot: '8 Yard Rd' is not in .*9 Yard Road"):
        placed(orders, fleet="vehicle_id,depot_address\nvan,8 Yard Rd\n")


@pytest.mark.slow
def test_an_end_place_is_found_like_a_depot(placed, tmp_path):
    orders, head = "order_id,lat,lon\nA,37.5,127\n", "vehicle_id,depot_lat,depot_lon,end_id,end_address\n"
    fleet = head + "a,37.5,127,,1 Elm St\nb,37.5,127,shop,\nc,37.5,127,,\nd,37.5,127,depot,\n"
    assert placed(orders, fleet=fleet).fleet["end_lat"].fillna(0).tolist() == [37.51, 37.52, 0, 37.5]
    to_the_shop, lost = head + 'a,37.5,127,,"2 Elm St, Leeds"\n', head + "a,37.5,127,,3 Elm St\n"
    assert placed(orders, fleet=to_the_shop, matrix="m.csv").fleet["end_id"].tolist() == ["shop"]
    with pytest.raises(InputError, match="row 2: The end place: '3 Elm St' is not in"):
        placed(orders, fleet=lost)
    with pytest.raises(InputError, match="Give end_id"):
        placed(orders, fleet=lost, matrix="m.csv")
    with pytest.raises(InputError, match="without an address book"):
        day_of(tmp_path, orders, "vehicle_id,lat,lon,end_address\na,37.5,127,1 Elm St\n")


def test_the_letter_of_a_house_number_may_have_its_own_column(placed):
    day = placed("order_id,Street,House number,House number addition,City\nA,Elm Street,1,B,Leeds\n")
    assert day.rejected["reason"].tolist() == ["bad_location"]


def test_with_a_matrix_the_book_gives_an_address_its_id(placed):
    day = placed('order_id,address\nA,"2 Elm St, Leeds"\nB,Nowhere 1\n', matrix="m.csv")
    assert day.orders["location_id"].tolist() == ["shop", "B"]


@pytest.mark.parametrize(
    ("book", "said"), [("lat,lon\n1,2\n", "address"), ("address,x\na,b\n", "lat or lon")]
)
def test_a_book_without_its_columns_is_refused(placed, book, said):
    with pytest.raises(InputError, match=f"has no column {said}"):
        placed("order_id,address\nA,1 Elm St\n", book)


def test_an_empty_book_places_nothing(placed):
    day = placed("order_id,address\nA,1 Elm St\n", "address,lat,lon\n", "vehicle_id,lat,lon\nvan,37.5,127\n")
    assert day.rejected["reason"].tolist() == ["bad_location"]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    orders = "order_id,address\nA,1 Elm St\nB,3 Elm St\nC,3 Elm St\n"
    tables = {"orders": orders, "fleet": FLEET, "places": BOOK}
    return {name: str(write(tmp_path / f"{name}.csv", text)) for name, text in tables.items()}


@pytest.mark.slow
def test_check_writes_a_table_that_once_filled_in_places_the_rest(files):
    flags = [each for name, path in files.items() for each in (f"--{name}", path)]
    assert "Placed: 1 by address book. Without a point: 2." in vrpmd("check", *flags).stdout
    table = pd.read_csv("unplaced.csv")
    assert table[["address", "orders"]].to_numpy().tolist() == [["3 Elm St", "B; C"]]

    (table := table.assign(lat=37.55, lon=127.0)).to_csv("unplaced.csv", index=False)
    assert "not replaced" in vrpmd("check", *flags).stderr
    pd.concat([pd.read_csv(io.StringIO(BOOK)), pd.read_csv("unplaced.csv")]).to_csv(
        files["places"], index=False
    )
    report = vrpmd("check", *flags, "--json").json
    assert [order["lat"] for order in report["places"]["orders"]] == [37.51, 37.55, 37.55]
    assert not any("no part" in warning for warning in report["warnings"])


@pytest.mark.slow
def test_a_day_of_addresses_is_planned_backfilled_and_replanned(files, tmp_path):
    common = {"timezone": "Asia/Seoul", "out": str(tmp_path / "out"), "iterations": 100, "method": "search"}
    settings = Settings(**files, **common)
    plan = pipeline.plan(settings, DATE)
    assert plan.stops[["placed_by", "placed_at"]].to_numpy().tolist() == [
        ["address_book", "1 Elm Street, Leeds"]
    ]
    report = Path(plan.location, "report.html").read_text()
    assert "Addresses not found: 1." in report and "© A survey" in report
    assert plan_site_day(SiteDay(settings, DATE)).result == "skipped"
    write(Path(files["places"]), BOOK.replace("37.51", "37.511"))
    assert plan_site_day(SiteDay(settings, DATE)).result == "planned"

    added = write(tmp_path / "new.csv", "order_id,address\nD,2 Elm St York\nE,4 Elm St\n")
    plan = pipeline.replan(Settings(**common), DATE, now="07:00", add=str(added))  # the plan names the book
    assert sorted(plan.stops["lat"]) == [37.511, 37.53]
    assert pd.read_csv(Path(plan.location, "unplaced.csv"))["orders"].tolist() == ["B; C", "E"]
