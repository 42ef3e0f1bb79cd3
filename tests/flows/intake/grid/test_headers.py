import pytest
from support.tables import DATE, day_of, read, site

from vrpmd.flows.intake.cells.words import squeezed
from vrpmd.flows.intake.grid.grid import TableRequest
from vrpmd.flows.intake.grid.headers import recognise
from vrpmd.schemas.columns import FLEET, ORDERS, TABLES
from vrpmd.schemas.errors import InputError

USUAL = {
    "order_id": ["Order No", "ORDER-ID", "orderId", "Order #", "주문번호", "운송장번호", "주문 번호(필수)"],
    "lat": ["Latitude", "위도", "Latitude (WGS84)"],
    "lon": ["Lng", "경도"],
    "demand": ["중량", "Weight"],
    "demand_kg": ["Weight (kg)", "weight_kgs", "Weight in kg", "DEMAND KG", "중량(㎏)", "중량kg"],
    "demand_m3": ["Volume (m³)", "demand_cbm"],
    "demand_roll_cages": ["demand_roll_cages"],
    "window_start": ["Time window from", "Earliest time", "Window start (HH:MM)"],
    "recipient": ["수하인", "수취인", "받는분"],
    "address": ["주소"],
    "note": ["배송메시지"],
    "postcode": ["Shipping Zip", "우편번호"],
    "address2": ["Address 2", "상세주소"],
    None: ["Weight class", "Order date", "", "Billing Phone"],
}


def test_usual_headers():
    for column, headers in USUAL.items():
        for header in headers:
            match = recognise(header, TableRequest(ORDERS, site(), DATE))
            assert (match and match.column) == column, header
    assert recognise("Max weight (kg)", TableRequest(FLEET, site())).column == "capacity_kg"


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_no_synonym_belongs_to_two_columns(table):
    owners = {}
    for column in table.columns:
        for name in filter(None, (column, *table[column].headers.split("|"))):
            assert owners.setdefault(squeezed(name), column) == column


@pytest.mark.parametrize("headers", ["주문번호,운송장번호", "order_id,Order No", "Weight,Volume", "lat,LAT"])
def test_two_candidates_are_refused(tmp_path, headers):
    with pytest.raises(InputError, match=" and ".join(map(repr, headers.split(",")))):
        read(tmp_path / "o.csv", f"{headers},lon\n1,2,3\n")


def test_the_mapping_chooses_names_and_switches_off(tmp_path):
    mapping = {"order_id": "운송장번호", "lat": "Y", "demand_kg": "", "fleet": {"depot_id": "Y"}}
    table = read(tmp_path / "o.csv", "주문번호,운송장번호,y,Weight (kg)\n1,2,3,4\n", columns=mapping)
    assert {name: table.header(name) for name in table.given} == {"order_id": "운송장번호", "lat": "y"}
    assert [*table.unread().values()] == ["주문번호"]


@pytest.mark.parametrize(
    ("header", "warning"),
    [
        ("id", "no part"),
        ("Date", "taken to be delivery_date"),
        ("Parcel weight class", "no part"),
        ("Gewicht (kg)", "no part"),
    ],
)
def test_close_calls_are_never_silent(tmp_path, header, warning):
    assert warning in read(tmp_path / "o.csv", f"order_id,lat,{header}\nA,1,\n").warnings()[0]


def test_a_unit_in_the_header_is_converted_or_refused(tmp_path):
    assert read(tmp_path / "o.csv", "order_id,Service time (s)\nA,90\n").numbers("service_min").tolist() == [
        1.5
    ]
    with pytest.raises(InputError, match="Convert"):
        read(tmp_path / "o.csv", "order_id,Service (days)\nA,1\n")


def test_a_row_of_units_counts_as_part_of_the_header(tmp_path):
    table = read(tmp_path / "o.csv", "order_id,Weight,Volume,Service time\nUnit,kg,m³,[s]\nA,2,0.5,90\n")
    assert [table.numbers(name).tolist() for name in ("demand_kg", "demand_m3", "service_min")] == [
        [2],
        [0.5],
        [1.5],
    ]
    assert not table.warnings()
    with pytest.raises(InputError, match="'demand_kg' is in 'lb'"):
        read(tmp_path / "o.csv", "order_id,demand_kg\n,lb\nA,2\n")


def test_a_lone_unit_under_demand_pairs_with_a_bare_capacity(tmp_path):
    day = day_of(tmp_path, "order_id,lat,lon,demand,window_end\n,,,kg,hh:mm\nA,37.5,127,2,12:00\n")
    assert (day.orders["demand"].tolist(), len(day.rejected)) == ([2], 0)


def test_a_blank_column_is_no_rival_for_the_id(tmp_path):
    assert read(tmp_path / "o.csv", "운송장번호,주문번호,lon\n,2,3\n").header("order_id") == "주문번호"
