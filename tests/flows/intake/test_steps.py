import dataclasses

import great_expectations.expectations as gxe
import pandas as pd
import pytest
from support.tables import DATE, FLEET, clocks, day_of, site, write

from vrpmd.flows.intake.day import day_from_files, day_to_files
from vrpmd.flows.intake.grid import headers
from vrpmd.flows.intake.steps import read_day, refuse_if_mostly_bad, validate_day
from vrpmd.flows.intake.validation import judge
from vrpmd.schemas import columns
from vrpmd.schemas.errors import InputError, NotArrivedError, VrpmdError

HEADER = "order_id,lat,lon,demand,priority,service_min,window_end,"
HEADER += "delivery_date,cancelled,Postcode,requires,depot_id"
ROWS = [
    ("b,37.5,127,0.1,2,1.5,9:30,,,04524,Lift; cold,DEPOT", None, ""),
    ("a,37.5,127,0", None, ""),
    ("a,37.50,127,0.0", "duplicate", "Repeats row 3"),
    ("gone,37.5,127,1,,,,,yes", None, ""),
    ("twin,37.5,127,1", "duplicate", "Rows 6, 7 share"),
    ("twin,37.5,127,-2", "duplicate", "Rows 6, 7 share"),
    ("twin,37.5,127,1", "duplicate", "Rows 6, 7 share"),
    (",37.5,127,1", "invalid", "order_id is blank"),
    ("1.23E+11,37.5,127,1", "invalid", "Excel"),
    ("1.23E+11,37.6,127,1", "invalid", "Excel"),
    ("blank,37.5,127,", "invalid", "demand is blank"),
    ("negative,37.5,127,-1", "invalid", "demand is -1"),
    ("endless,37.5,127,inf", "invalid", "demand is inf"),
    ("word,37.5,127,{heavy}", "invalid", "demand is '{heavy}'"),
    ("half,37.5,127,1,1.5", "invalid", "priority is '1.5'"),
    ("below,37.5,127,1,-1", "invalid", "priority is -1"),
    ("slow,37.5,127,1,,-3", "invalid", "service_min is -3"),
    ("late,37.5,127,1,,,25:00", "invalid", "window_end is '25:00'"),
    ("when,37.5,127,1,,,,soon", "invalid", "delivery_date is 'soon'"),
    ("maybe,37.5,127,1,,,,,maybe", "invalid", "cancelled is 'maybe'"),
    ("long,37.5,127,1,,,,,,,,,x", "invalid", "13 cells"),
    ("nowhere,,127,1", "invalid", "lat is blank"),
    ("island,0,0,1", "bad_location", "0, 0"),
    ("swapped,127,37.5,1", "bad_location", "swapped"),
    ("grid,450000,200000,1", "bad_location", "not on Earth"),
    ("busan,35.18,129.08,1", "bad_location", "325 km"),
    ("moot,0,0,1,,,,,y", "cancelled", "cancelled"),
]


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return day_of(
        tmp_path_factory.mktemp("day"), "\n".join([HEADER, *(row[0] for row in ROWS), ""]), service_min=4
    )


def test_every_row_is_an_order_or_is_set_aside_with_its_reason(day):
    assert sorted([*day.orders["row"], *day.rejected["row"]]) == list(range(2, len(ROWS) + 2))
    rejected = day.rejected.set_index("row")
    for row, (line, reason, detail) in enumerate(ROWS, 2):
        assert rejected["reason"].get(row) == reason, line
        assert detail in rejected["detail"].get(row, ""), line


def test_values_and_defaults(day):
    orders = day.orders
    assert orders["order_id"].tolist() == orders["location_id"].tolist() == ["a", "b", "gone"]
    assert orders[["demand", "priority", "service_s"]].values.tolist() == [
        [0, 1, 240],
        [0.1, 2, 90],
        [1, 1, 240],
    ]
    assert clocks(orders["window_end"]) == [None, "02 09:30", None]
    assert orders.loc[1, ["requires", "depot_id", "extra"]].tolist() == [
        ("cold", "lift"),
        "depot",
        {"Postcode": "04524"},
    ]
    assert orders["cancelled"].tolist() == [False, False, True]
    assert clocks([day.start, day.fleet.at[0, "shift_end"]]) == ["02 08:00", None]


def test_a_stored_day_comes_back_exactly(day):
    back = day_from_files(day_to_files(day))
    for field in dataclasses.fields(day):
        was, now = getattr(day, field.name), getattr(back, field.name)
        assert was.equals(now) if isinstance(was, pd.DataFrame) else was == now


@pytest.mark.parametrize(
    ("bad", "total", "refused"), [(5, 6, False), (6, 120, False), (6, 119, True), (1, 1, True), (0, 0, False)]
)
def test_when_a_day_is_mostly_bad(day, bad, total, refused):
    sized = dataclasses.replace(day, orders=day.orders.iloc[[0] * (total - bad)], rejected=day.rejected[:bad])
    if refused:
        with pytest.raises(InputError, match=f"{bad} of {total} rows"):
            refuse_if_mostly_bad(sized, site())
    else:
        refuse_if_mostly_bad(sized, site())


def test_the_suite_is_what_sets_rows_aside(tmp_path, monkeypatch):
    rule = gxe.ExpectColumnValuesToBeInSet(
        column="order_id", value_set=["far"], meta={"reason": "invalid", "detail": "{lat}"}
    )
    monkeypatch.setattr("vrpmd.flows.intake.tables.orders.orders_suite", lambda *_, **__: [rule])
    day = day_of(tmp_path, "order_id,lat,lon\nfar,0,0\nnear,37.5,127\n")
    assert day.rejected.values.tolist() == [["near", 3, "invalid", "37.5"]]


@pytest.mark.parametrize("column", ["absent", "text"])
def test_an_expectation_that_crashes_is_a_failure(column):
    with pytest.raises(VrpmdError, match=f"on {column} crashed") as raised:
        judge(
            pd.DataFrame({"text": ["a"]}),
            "orders",
            [gxe.ExpectColumnValuesToBeBetween(column=column, min_value=0)],
        )
    assert not isinstance(raised.value, InputError)


def test_a_swap_is_noticed_even_within_the_distance_limit(tmp_path):
    cairo = "vehicle_id,depot_lat,depot_lon\nvan,30.04,31.24\n"
    day = day_of(tmp_path, 'order_id,Lat/Lng\nA,"30.1, 31.3"\nB,"31.3,30.1"\n', cairo)
    assert (day.units, day.orders[["lat", "lon"]].values.tolist()) == ((), [[30.1, 31.3]])
    assert "swapped" in day.rejected.at[0, "detail"]


def test_loads_pair_with_capacities_by_unit(tmp_path):
    fleet = "Vehicle,Capacity,Payload (kg),capacity_pallets,capacity_m3\nvan,9,800,2,5\n"
    day = day_of(tmp_path, ",order_id,Weight (kg),Pallets\n0,A,2.5,1\n", fleet, matrix="unread.csv")
    assert dict(zip(day.units, day.orders.loc[0, day.demand_columns], strict=True)) == {
        "": 1,
        "kg": 2.5,
        "m3": 0,
        "pallets": 1,
    }
    assert day.orders.at[0, "extra"] == {}
    counted, unlimited = day.validation["warnings"]
    assert "each order counts 1" in counted
    assert "capacity_m3 limits nothing" in unlimited


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        ("order_id,lat,lon,Weight (kg)\nA,37.5,127,1\n", r"no capacity_kg.*demand = \"Weight \(kg\)\""),
        ("주문번호,주소\nA,서울\n", "has addresses but no coordinates"),
        ("order_id,lat\nA,37.5\n", "no column lon"),
        ("A,37.5,127\nB,37.5,127\n", "no column order_id"),
    ],
)
def test_orders_that_cannot_be_planned_are_refused(tmp_path, orders, message):
    with pytest.raises(InputError, match=message):
        day_of(tmp_path, orders)


def test_a_bad_fleet_is_refused_with_its_rows(tmp_path):
    fleet = "vehicle_id,lat,lon,capacity,shift,depot\na,37,127,\nb,127,37,1\n"
    fleet += "c,37,127,1,08:00-08:00,N\nd,37,127,1,,n\ne,37,127,1\ne,37,127,1\n"
    faults = [
        "row 2: capacity is blank",
        "row 3.*swapped",
        "row 4: shift_end",
        "row 5.*spelled",
        "row 6.*repeated",
        "1 more",
    ]
    with pytest.raises(InputError, match="(?s)" + ".*".join(faults)):
        day_of(tmp_path, "order_id,lat,lon\n", fleet)


@pytest.mark.parametrize("content", [None, "order_id,lat,lon,delivery_date\nA,37.5,127,2026-03-01\n"])
def test_absent_orders_are_an_empty_day_only_if_allowed(tmp_path, day, content):
    if content:
        write(tmp_path / f"{DATE}.csv", content)
    orders = str(tmp_path / "{date}.csv")
    with pytest.raises(NotArrivedError, match="--allow-empty"):
        read_day(site(orders=orders), DATE, "orders")
    settings = site(orders=orders, allow_empty=True)
    empty = validate_day(read_day(settings, DATE, "orders"), settings, day)
    assert (len(empty.orders), len(empty.rejected)) == (0, 0)
    assert empty.orders.dtypes.equals(day.orders.dtypes)


def test_allow_empty_excuses_neither_a_cut_file_nor_a_missing_fleet(tmp_path):
    settings = site(
        orders=str(write(tmp_path / "o.parquet", "PAR1")), fleet=str(tmp_path / "f.csv"), allow_empty=True
    )
    with pytest.raises(NotArrivedError, match="half-written"):
        read_day(settings, DATE, "orders")
    with pytest.raises(InputError, match="fleet") as raised:
        read_day(settings, DATE)
    assert not isinstance(raised.value, NotArrivedError)


def test_a_new_fleet_keeps_the_stored_orders_and_their_units(tmp_path, day):
    settings = site(fleet=str(write(tmp_path / "f.csv", FLEET.replace("van", "truck"))))
    changed = validate_day(read_day(settings, DATE, "fleet"), settings, day)
    assert changed.fleet["vehicle_id"].tolist() == ["truck"]
    assert changed.orders.equals(day.orders)
    write(tmp_path / "f.csv", FLEET.replace("capacity", "capacity_kg"))
    with pytest.raises(InputError, match="planned with capacity, but"):
        validate_day(read_day(settings, DATE, "fleet"), settings, day)


def test_a_new_column_is_one_declaration(tmp_path, monkeypatch):
    new = {
        "late_min": columns.Column("how late it may be", columns.MINUTES, "grace", valid=(0, 60)),
        "tags": columns.Column("its tags", columns.LIST),
        "call_by": columns.Column("when to call", columns.END),
        "gate": columns.Column("its gate", columns.WORD),
    }
    for table in ("ORDERS", "FLEET"):
        for name, column in new.items():
            monkeypatch.setitem(getattr(columns, table).columns, name, column)
    for name in ("_vocabulary", "by_name"):  # which remember the headers
        monkeypatch.setattr(headers, name, getattr(headers, name).__wrapped__)
    more, cells = "Grace (s),tags,call_by,gate", "90,B;a,by 3pm,7"
    orders = f"order_id,lat,lon,{more}\nA,37.5,127,{cells}\nB,37.5,127,3660,,,\nC,37.5,127,,,25:00,\n"
    day = day_of(tmp_path, orders, f"vehicle_id,lat,lon,{more}\nvan,37.56,126.97,{cells}\n")
    for frame in (day_from_files(day_to_files(day)).orders, day.fleet):
        assert frame[["late_s", "tags", "gate"]].values.tolist() == [[90, ("a", "b"), "7"]]
        assert clocks(frame["call_by"]) == ["02 15:00"]
    assert [detail.partition(".")[0] for detail in day.rejected["detail"]] == [
        "late_min is 61",
        "call_by is '25:00'",
    ]
