"""Every column is accounted for, and `vrpmd check --write` settles a wide export."""

import tomllib

import pytest
from support.command import vrpmd
from support.tables import FLEET, write

pytestmark = pytest.mark.usefixtures("tables_only")

SETTINGS = '# Our site\ntimezone = "Asia/Seoul"\norders = "orders.csv"\nfleet = "fleet.csv"\n'


def check(folder, *flags):
    return vrpmd("check", "--config", folder / "vrpmd.toml", "--date", "2026-03-02", "--json", *flags).json


def test_clean_files_in_our_own_names_draw_no_warning(tmp_path):
    orders = {
        "order_id": "A", "delivery_date": "2026-03-02", "lat": 37.5, "lon": 127, "location_id": "A",
        "demand": 1, "pickup": 1, "service_min": 3, "stop_min": 2, "window_start": "09:00",
        "window_end": "10:00", "window2_start": "14:00", "window2_end": "15:00", "ready_at": "08:30",
        "priority": 0, "requires": "cold", "depot_id": "hub", "zone": "north", "assigned_to": "van",
        "status": "paid", "cancelled": "no", "recipient": "Kim", "address": "5 Elm Rd", "address2": "Flat 3",
        "phone": "010-0000-0001", "note": "Ring",
    }  # fmt: skip
    fleet = {
        "vehicle_id": "van", "depot_id": "hub", "depot_lat": 37.56, "depot_lon": 126.97, "capacity": 9,
        "shift_start": "08:00", "shift_end": "17:00", "return_by": "18:00", "skills": "cold", "driver": "Lee",
        "max_trips": 2, "reload_min": 10, "break_min": 30, "break_start": "12:00", "break_end": "13:00",
        "max_orders": 20, "max_km": 90, "zones": "north", "count": 1, "available": "yes",
        "delivery_date": "2026-03-02",
    }  # fmt: skip
    for name, row in (("orders", orders), ("fleet", fleet)):
        write(tmp_path / f"{name}.csv", f"{','.join(row)}\n{','.join(map(str, row.values()))}\n")
    write(tmp_path / "m.csv", "from_id,to_id,seconds,meters\nhub,A,900,9000\nA,hub,960,9100\n")
    write(tmp_path / "vrpmd.toml", f'{SETTINGS}matrix = "m.csv"\n')
    report = check(tmp_path)
    assert (report["orders_valid"], report["warnings"]) == (1, [])


def test_a_wide_export_is_settled_in_one_step(tmp_path):
    write(
        tmp_path / "orders.csv",
        'Order No,위도,경도,Weight,service_min,SKU,"Tax ""1"""\nA,37.5,127,2,3,X-1,VAT\n',
    )
    write(tmp_path / "fleet.csv", FLEET.replace("capacity", "capacity,Colour").replace("100", "100,red"))
    config = write(tmp_path / "vrpmd.toml", SETTINGS)
    of_orders, of_fleet = check(tmp_path, "--write")["warnings"]
    assert ("'SKU', 'Tax \"1\"' play no part" in of_orders, "'Colour' plays no part" in of_fleet) == (
        True,
        True,
    )
    written = config.read_text()
    assert written.startswith(SETTINGS)
    assert tomllib.loads(written)["intake"]["carry"] == ["SKU", 'Tax "1"', "Colour"]
    assert tomllib.loads(written)["columns"]["orders"]["lat"] == "위도"
    assert check(tmp_path, "--write")["warnings"] == []
    assert config.read_text() == written


def test_a_doubt_is_a_comment_and_still_refuses(tmp_path):
    write(tmp_path / "orders.csv", "order_id,lat,lon,Qty,Promised\nA,37.5,127,2,14:00\n")
    write(tmp_path / "fleet.csv", FLEET)
    config = write(tmp_path / "vrpmd.toml", SETTINGS)
    for _ in range(2):
        assert vrpmd("check", "--config", config, "--date", "2026-03-02", "--write").status == 2
    lines = ('demand = "Qty"', 'window_end = "Promised"')
    assert [config.read_text().count(f"# {line}") for line in lines] == [1, 1]
    config.write_text(config.read_text().replace("# demand", "demand").replace("# window", "window"))
    assert check(tmp_path)["warnings"] == []
