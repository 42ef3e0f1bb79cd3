import pandas as pd
import pytest
from support.tables import DATE, clocks, day_of, read

from vrpmd.flows.intake.tables.windows import order_windows
from vrpmd.schemas.errors import InputError


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    return day_of(tmp_path_factory.mktemp("day"), "order_id,lat,lon\nA,37.5,127\n").fleet


@pytest.fixture
def order(tmp_path, fleet):
    def read_one(cells, **settings):
        pd.DataFrame([{"order_id": "A", **cells}]).to_csv(tmp_path / "o.csv", index=False)
        table = read(tmp_path / "o.csv", **settings)
        row = pd.DataFrame(order_windows(table, fleet, DATE, [("", ())], [()])).iloc[0]
        pairs = [(row["window_start"], row["window_end"]), *row["later_windows"]]
        hours = [tuple(each and each[3:] for each in clocks(map(pd.Timestamp, pair))) for pair in pairs]
        return hours if pd.isna(row["time_problem"]) else row["time_problem"], table.grid.warnings

    return read_one


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        ({"window": "14-15, 9-10"}, [("09:00", "10:00"), ("14:00", "15:00")]),
        ({"window": "9-11, 10-12, 12-13"}, [("09:00", "13:00")]),
        ({"window": "after 15:00", "window2_end": "10:00"}, [(None, "10:00"), ("15:00", None)]),
        ({"window": "", "window3_start": "09:00", "window3_end": "10:00"}, [("09:00", "10:00")]),
        ({"window_start": "00:00", "window_end": "00:00"}, [(None, None)]),
        ({"window": "Anytime"}, [(None, None)]),
        ({"window": "06:00-07:00"}, [("06:00", "07:00")]),
        ({"window": "9-12, 2-4"}, [("09:00", "12:00"), ("14:00", "16:00")]),
        ({"window_start": "11:00", "window_end": "1:00"}, [("11:00", "13:00")]),
        ({"window": "before 5"}, [(None, "17:00")]),
        ({"window": "after 2"}, [("14:00", None)]),
        ({"window": "after 9"}, [("09:00", None)]),
        ({"window_start": "7:00", "ready_at": "6:00"}, [("07:00", None)]),
        ({"window": "9-10", "window2": "2026-03-03 09:00-10:00"}, [("09:00", "10:00")]),
    ],
)
def test_windows_come_in_order_and_apart(order, cells, hours):
    assert order(cells) == (hours, [])


@pytest.mark.parametrize(
    ("cells", "advice"),
    [
        ({"window": "1:00-3:00, 18:00-19:00"}, "write 13:00-15:00, and else 01:00-03:00"),
        ({"window": "2-9"}, "write 14:00-21:00"),
        ({"window": "before 7"}, "write before 19:00"),
        ({"window": "after 7"}, "write after 19:00"),
        ({"window": "9-17", "ready_at": "2:00"}, "write after 14:00"),
        ({"window_end": "Morning"}, 'write morning = "08:00-12:00" under [intake.slots]'),
        ({"window": "9-10", "window2": "15:00-14:00"}, "before it starts"),
        ({"window": "9-10", "window2_end": "soon"}, "window2_end is 'soon'"),
    ],
)
def test_what_is_wrong_comes_with_its_remedy(order, cells, advice):
    assert advice in order(cells)[0]


def test_named_slots(order):
    slots = {"slots": {"morning": "08:00-12:00", "늦은 오후": "4-6pm"}}
    assert order({"window": "MORNING, 늦은오후"}, intake=slots)[0] == [("08:00", "12:00"), ("16:00", "18:00")]
    with pytest.raises(InputError, match=r"\[intake.slots\] gives morning"):
        order({"window": "9-10"}, intake={"slots": {"morning": "early"}})
    assert order({"window_end": "Morning", "ready_at": "after 09:00"}, intake=slots)[0] == [(None, "12:00")]
    assert order({"window": "ASAP"}, intake={"slots": {"asap": "anytime"}})[0] == [(None, None)]
