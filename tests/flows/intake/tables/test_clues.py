"""A column that holds a rule under a header of its own is not carried away by `check --write`."""

import pytest
from support.tables import DATE, day_of, site, write

from vrpmd.flows.intake import read_day
from vrpmd.flows.intake.proposal import propose
from vrpmd.flows.intake.steps import validate_tables
from vrpmd.schemas.errors import InputError

ORDERS = {
    "order_id": ("a", "b"), "lat": (37.5, 37.6), "lon": (127, 127), "service_min": (3, 3), "demand_kg": (1, 2)
}  # fmt: skip
FLEET = {
    "vehicle_id": ("v1", "v2"),
    "depot_lat": (37.5, 37.5),
    "depot_lon": (127, 127),
    "capacity_kg": (9, 9),
}


def table(columns):
    return "".join(",".join(map(str, row)) + "\n" for row in (columns, *zip(*columns.values(), strict=True)))


def proposal(folder, orders, fleet, **settings):
    files = {"orders": table(ORDERS | orders), "fleet": table(FLEET | fleet)}
    settings = site(**{name: str(write(folder / name, text)) for name, text in files.items()}, **settings)
    validate_tables(raw := read_day(settings, DATE), settings)
    found = propose(raw, settings)
    return found.carry, " ".join(line for lines in found.unsure.values() for line in lines)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("orders", "fleet", "said"),
    [
        ({"Route Area": ("north", "West")}, {"zones": ("North", "South")}, 'zone = "Route Area"'),
        ({"Handling": ("Cold", "")}, {"skills": ("cold", "")}, 'requires = "Handling"'),
        ({"Courier": ("Kim", "")}, {"driver": ("Kim", "Lee")}, 'assigned_to = "Courier"'),
        ({"Ships from": ("east", "east")}, {"depot_id": ("east", "west")}, 'depot_id = "Ships from"'),
        ({"Empties (kg)": (4, "")}, {}, 'pickup_kg = "Empties (kg)"'),
        (
            {"Type": ("Delivery", "Pick-up")},
            {},
            "holds 'Pick-up', but those orders are planned as deliveries",
        ),
        ({"window": ("9-12", ""), "tz": ("UTC", "UTC")}, {}, "'tz' holds 'UTC', but a zone counts only"),
        ({"UoM": ("kg", "g")}, {}, "loads are never converted"),
        ({"UoM": ("lbs", "lbs")}, {}, "loads are never converted"),
        ({"Cancel Reason": ("", "customer")}, {}, "Orders that 'Cancel Reason' marks are planned"),
        ({"Deleted at": ("", "")}, {}, "Orders that 'Deleted at' marks are planned"),
        ({"On hold": ("no", "yes")}, {}, "Orders that 'On hold' marks are planned"),
        ({"From": ("9:00", ""), "Delivery To": ("11:00", "")}, {}, 'window_end = "Delivery To"'),
        ({"requires": ("cold", "")}, {"Body": ("Cold", "Box")}, 'skills = "Body"'),
        ({"requires": ("cold", "")}, {"Cold": ("y", "")}, "'Cold' is a skill"),
        ({"zone": ("A", "B")}, {"Patch": ("A;C", "B")}, 'zones = "Patch"'),
        ({}, {"Mon": ("x", "")}, "'Mon' names weekdays"),
        ({}, {"Works": ("mon-fri", "sat")}, "'Works' names weekdays"),
        ({}, {"Today": ("ok", "sick")}, 'available = "Today"'),
        ({}, {"Max hours": (8, 6)}, "'Max hours' limits nothing"),
        ({}, {"shift": ("8-17", "8-17"), "Rest": ("12:00", "12:30")}, "'Rest' holds times"),
    ],
)
def test_a_column_with_a_clue_is_left_for_the_user_to_settle(tmp_path, orders, fleet, said):
    carry, unsure = proposal(tmp_path, orders | {"Gift": ("yes", "no")}, fleet | {"Year": (2019, 2022)})
    assert carry == ["Gift", "Year"]
    assert said in unsure


def test_the_site_s_own_zone_and_the_load_s_own_unit_are_carried(tmp_path):
    orders = {"window": ("9-12", ""), "tz": ("Asia/Seoul", "KST"), "UoM": ("KG", "kgs")}
    assert proposal(tmp_path, orders, {})[0] == ["tz", "UoM"]


def test_a_quantity_beside_the_weight_of_one_item_is_not_carried(tmp_path):
    orders, columns = {"Item kg": (1, 2), "Lineitem quantity": (3, 1)}, {"demand_kg": "Item kg"}
    carry, unsure = proposal(tmp_path, orders, {}, columns=columns)
    assert "Lineitem quantity" not in carry
    assert 'item_count = "Lineitem quantity"' in unsure


def test_item_count_multiplies_each_lines_own_loads_exactly(tmp_path):
    rows = "order_id,lat,lon,demand,pickup,item_count\na,37.5,127,12,,2\na,,,5,,\nb,37.5,127,0.1,0.7,3\n"
    day = day_of(tmp_path, rows + "c,37.5,127,1,,few\nd,37.5,127,1,,-1\n", intake={"line_items": True})
    assert day.orders[["demand", "pickup"]].to_numpy().tolist() == [[29, 0], [0.3, 2.1]]
    assert day.rejected[["order_id", "reason"]].to_numpy().tolist() == [["c", "invalid"], ["d", "invalid"]]


def test_x_is_absent_beside_o_and_refused_by_itself(tmp_path):
    day = day_of(tmp_path, table(ORDERS), table(FLEET | {"출근여부": ("O", "X")}))
    assert day.fleet["vehicle_id"].tolist() == ["v1"]
    with pytest.raises(InputError, match="'x' is no known status"):
        day_of(tmp_path, table(ORDERS), table(FLEET | {"available": ("x", "")}))
