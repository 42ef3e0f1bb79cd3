import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from support.tables import DATE, ids, site

from vrpmd.flows.intake.files.in_memory import InMemory
from vrpmd.flows.intake.grid.grid import TableRequest
from vrpmd.flows.intake.reading import read_table
from vrpmd.flows.intake.timing import times_in
from vrpmd.schemas.columns import ORDERS
from vrpmd.schemas.errors import InputError

NEXT = DATE + dt.timedelta(1)
FRAME = pd.DataFrame(
    {"order_id": [1, 2, 3], "demand": [0.1, None, 3], "delivery_date": [DATE, DATE, NEXT]}, index=[7, 7, 0]
)
MIDNIGHTS = pd.to_datetime(FRAME["delivery_date"])
FORMS = {
    "plain": FRAME,
    "rows": FRAME.to_dict("records"),
    "uneven rows": [{"order_id": 1, "demand": "0.1"}, {"order_id": "2"}],
    "index": FRAME.set_index("order_id"),
    "index kept as a column": FRAME.set_index("order_id", drop=False),
    "two levels": FRAME.set_index(["delivery_date", "order_id"]),
    "nullable": FRAME.convert_dtypes(),
    "arrow": FRAME.convert_dtypes(dtype_backend="pyarrow"),
    "chunks": pd.concat([FRAME[:1].astype("str"), FRAME[1:].astype("str")]),
    "categories": FRAME.astype("category"),
    "mixed categories": FRAME.assign(order_id=pd.Categorical([1, "2", 3])),
    "floats": FRAME.astype({"order_id": "float64", "demand": "float32"}),
    "sparse": FRAME.astype({"demand": "Sparse[float]"}),
    "objects": FRAME.assign(
        order_id=np.array([np.int64(1), "2", 3.0], object),
        demand=np.array([np.float32(0.1), pd.NA, 3], object),
    ),
    "decimals": FRAME.assign(demand=[Decimal("0.10"), Decimal("NaN"), Decimal("Infinity")]),
    "utc": FRAME.assign(delivery_date=MIDNIGHTS.dt.tz_localize("Asia/Seoul").dt.tz_convert("UTC")),
    "periods": FRAME.assign(delivery_date=MIDNIGHTS.dt.to_period("D")),
    "two rows of headers": FRAME.set_axis(
        pd.MultiIndex.from_tuples([("order_id", ""), ("demand", ""), ("delivery", "date")]), axis=1
    ),
}


def read(rows):
    return read_table(InMemory("orders", rows), TableRequest(ORDERS, site(), DATE))


@pytest.mark.parametrize("rows", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_day(rows):
    table = read(rows)
    assert (ids(table), table.rows.tolist()) == (["1", "2"], [1, 2])
    assert table.numbers("demand").fillna(-1).tolist() == [0.1, -1]


def test_objects_in_cells():
    cells = {
        "order_id": 12345678901234567891,
        "window_start": dt.time(1, tzinfo=dt.UTC),
        "window_end": np.datetime64("2026-03-02T12:00:00.000000000"),
        "service_min": pd.Timedelta("90s"),
        "requires": {"Lift", "cold"},
        "note": "half a pair \ud83d",
        5: np.array([1, 2]),
    }
    table = read([cells, {"order_id": 1, "window_end": pd.NaT}])
    assert ids(table) == ["12345678901234567891", "1"]
    assert (table.numbers("service_min")[1], table.lists("requires")[1]) == (1.5, ("cold", "lift"))
    assert times_in(table, "window_start") == [10 * 3600, None]
    assert times_in(table, "window_end") == [pd.Timestamp("2026-03-02 12:00+09:00"), None]


@pytest.mark.parametrize("rows", ["orders.csv", [["A", 1]], {"order_id": ["A"]}, None])
def test_what_is_no_table_is_refused(rows):
    with pytest.raises(InputError, match="orders must be a pandas DataFrame or a list of rows"):
        read(rows)
