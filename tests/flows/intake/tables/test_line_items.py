import tomllib

import pytest
from support.advice import followed
from support.tables import day_of

from vrpmd.schemas.errors import InputError

HEADER = "order_id,lat,lon,demand,service_min,status\n"


def test_every_line_is_in_an_order_or_set_aside(tmp_path):
    rows = [
        *("A,37.5,127,0.1,3,", "B,37.5,127,5,3,", "A,,,0.2,,", "A,37.5,127,9,3,refunded"),
        *("C,37.5,127,1,3,", "C,37.6,127,1,3,", "D,37.5,127,1,3,", "D,37.5,127,much,3,"),
    ]
    day = day_of(tmp_path, HEADER + "\n".join(rows), intake={"line_items": True})
    assert day.orders[["order_id", "demand", "service_s"]].values.tolist() == [["A", 0.3, 180], ["B", 5, 180]]
    assert day.orders["extra"][0]["line_item_rows"] == "2, 4"
    reasons = dict(zip(day.rejected["row"], day.rejected["reason"], strict=True))
    assert reasons == {5: "cancelled", 6: "duplicate", 7: "duplicate", 8: "invalid", 9: "invalid"}
    assert day.validation["rows"] == len(rows)


def test_lines_that_only_continue_an_order_are_recognised(tmp_path):
    day = day_of(tmp_path, HEADER + "A,37.5,127,4,3,paid\nA,,,,,\nA,,,,,\n")
    assert (day.orders["demand"].tolist(), len(day.rejected)) == ([4], 0)


def test_without_loads_lines_that_differ_only_in_their_item_are_one_order(tmp_path):
    day = day_of(tmp_path, "order_id,lat,lon,SKU\nA,37.5,127,x\nA,37.5,127,y\n")
    assert ([each["SKU"] for each in day.orders["extra"]], len(day.rejected)) == (["x; y"], 0)


def test_item_count_multiplies_each_lines_own_loads_exactly(tmp_path):
    rows = "order_id,lat,lon,demand,pickup,item_count\na,37.5,127,12,,2\na,,,5,,\nb,37.5,127,0.1,0.7,3\n"
    day = day_of(tmp_path, rows + "c,37.5,127,1,,few\nd,37.5,127,1,,-1\n", intake={"line_items": True})
    assert day.orders[["demand", "pickup"]].to_numpy().tolist() == [[29, 0], [0.3, 2.1]]
    assert day.rejected[["order_id", "reason"]].to_numpy().tolist() == [["c", "invalid"], ["d", "invalid"]]


@pytest.mark.parametrize(("setting", "warnings"), [(None, 1), (False, 0)])
def test_equal_rows_are_duplicates_unless_they_are_lines(tmp_path, setting, warnings):
    day = day_of(tmp_path, HEADER + "A,37.5,127,4,3,\n" * 2, intake={"line_items": setting})
    assert (day.orders["demand"].tolist(), day.rejected["reason"].tolist()) == ([4], ["duplicate"])
    assert len(day.validation["warnings"]) == warnings


def test_a_line_without_a_date_belongs_to_its_order_s_day(tmp_path):
    rows = "order_id,lat,lon,demand,service_min,delivery_date\na,37.5,127,1,3,2026-03-02\na,,,2,,\n"
    rows += "b,37.5,127,1,3,2026-04-20\nb,37.5,127,2,3,\nb,,,2,,\nc,37.5,127,7,3,\n"
    day = day_of(tmp_path, rows, intake={"line_items": True})
    assert day.orders[["order_id", "demand"]].to_numpy().tolist() == [["a", 3]]
    assert day.rejected[["order_id", "reason"]].to_numpy().tolist() == [["c", "invalid"]]


def test_an_order_s_total_on_each_of_its_lines_is_a_doubt(tmp_path):
    rows, lines = "order_id,lat,lon,Total weight\na,37.5,127,50\na,,,50\n", "[intake]\nline_items = true"
    with pytest.raises(InputError, match="is the same on all lines") as raised:
        day_of(tmp_path, rows, **tomllib.loads(lines))
    settled = [tomllib.loads(followed(lines, str(raised.value), choice)) for choice in (0, -1)]
    assert [day_of(tmp_path, rows, **each).orders["demand"][0] for each in settled] == [50, 100]
