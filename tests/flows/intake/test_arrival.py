"""A day's number of orders against the same weekday of earlier weeks, through the pipeline's validation."""

import datetime as dt
import json

import pandas as pd
import pytest
from support.sites import HEADER, write_site

from vrpmd.flows import pipeline
from vrpmd.flows.intake.steps import read_day
from vrpmd.flows.outputs.store.versions import Store
from vrpmd.schemas.errors import InputError, NotArrivedError
from vrpmd.schemas.settings import load_settings

MONDAY = dt.date(2026, 3, 2)
USUAL = {7: 100, 14: 104, 21: 96}


def warnings_of(folder, orders, by_days_back, rule="warn", carried_in=0, marker=None):
    settings = load_settings(
        write_site(folder, more=f'carry_over = false\n[intake]\nunusual_count = "{rule}"')
    )
    for back, count in by_days_back.items():
        kpis = {"orders_planned": count + carried_in, "orders_unplanned": 0, "orders_carried_in": carried_in}
        files = {"kpis.json": json.dumps(kpis).encode()}
        Store(settings.out).publish(MONDAY - dt.timedelta(days=back), lambda _, files=files: files, {})
    rows = "".join(f"{number},{37.5 + number / 5000},127.01,0\n" for number in range(orders))
    (folder / f"orders-{MONDAY}.csv").write_text(HEADER + rows)
    if marker:
        (lake := folder / "lake").mkdir()
        pd.read_csv(folder / f"orders-{MONDAY}.csv").to_parquet(lake / "part-0.parquet")
        (lake / marker).touch()
        settings = settings.model_copy(update={"orders": str(lake)})
    day, _ = pipeline.validated(read_day(settings, MONDAY), settings)
    return [warning for warning in day.validation["warnings"] if "is usual" in warning]


@pytest.mark.parametrize("orders, guess", [(20, "may be incomplete"), (250, "other days' orders")])
def test_a_count_far_from_the_weekdays_own_warns(tmp_path, orders, guess):
    (warning,) = warnings_of(tmp_path, orders, USUAL | dict.fromkeys(range(1, 7), orders))
    assert f"has {orders} orders, where 100 is usual on the last 3 Mondays" in warning and guess in warning


@pytest.mark.parametrize(
    "orders, by_days_back, options",
    [
        (90, USUAL, {"carried_in": 200}),
        (20, USUAL, {"rule": "ignore"}),
        (20, {7: 100}, {}),
        (1, {7: 5, 14: 5}, {}),
    ],
    ids=["carried orders were in no export", "ignored", "one day is no habit", "small numbers vary"],
)
def test_no_warning(tmp_path, orders, by_days_back, options):
    assert warnings_of(tmp_path, orders, by_days_back, **options) == []


@pytest.mark.parametrize("orders, refusal", [(20, NotArrivedError), (250, InputError)])
def test_only_a_short_export_is_refused_as_one_to_wait_for(tmp_path, orders, refusal):
    with pytest.raises(InputError, match="unusual_count") as raised:
        warnings_of(tmp_path, orders, USUAL, rule="refuse")
    assert raised.type is refusal


def test_by_default_under_a_third_is_waited_for_unless_it_is_marked_whole(tmp_path):
    assert warnings_of(tmp_path / "a", 34, USUAL, rule="auto")
    assert warnings_of(tmp_path / "b", 33, USUAL, rule="auto", marker="_SUCCESS")
    with pytest.raises(NotArrivedError, match="unusual_count"):
        warnings_of(tmp_path / "c", 33, USUAL, rule="auto", marker=".no-marker")
