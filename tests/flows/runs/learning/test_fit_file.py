"""Planning with a fit, and which fit a version keeps."""

import pandas as pd
import pytest
from support.line_site import LineSite

from vrpmd.schemas.errors import InputError
from vrpmd.schemas.fit import Fit

pytestmark = pytest.mark.usefixtures("tables_only")

FIT = """
service = { order_min = 4, visit_min = 2 }
travel = [{ against = "matrix", minutes = 2, power = 1, up_to = 100 }]
spreads = { leg_percent = 10, service_percent = 10, pace_percent = 10, day_percent = 5 }
records = { first_day = 2026-02-01, last_day = 2026-02-27, days = 20, rows = 900, rows_used = 900 }
"""
ORDERS = "order_id,service_min A, B,1 C,"


@pytest.fixture
def site(tmp_path):
    return LineSite(tmp_path, {"A": 10, "B": 20, "C": 30}, "vehicle_id v")


@pytest.fixture
def fit(tmp_path):
    (path := tmp_path / "learned.toml").write_text(FIT)
    return path


def ends(plan):
    return plan.stops["end"].dt.strftime("%H:%M").tolist()


def test_a_fit_times_the_day_and_an_order_s_own_service_wins(site, fit):
    plan = site.plan(ORDERS, learned=str(fit))
    assert (ends(plan), plan.kpis["forecast_source"]) == (["08:26", "08:47", "09:13"], "learned")


def test_a_fit_s_hours_slow_the_drives_in_them(site, fit):
    factors = [1.5 if hour == 8 else 1 for hour in range(24)]
    fit.write_text(f"{FIT}hours = {{ weekdays = {factors}, weekends = {[1] * 24} }}")
    assert ends(site.plan("order_id A", learned=str(fit))) == ["08:36"]


def test_a_version_stores_its_fit_for_the_rest_of_the_day(site, fit):
    morning = site.plan(ORDERS, learned=str(fit))
    assert Fit.stored_in(morning.inputs) == Fit.from_text(FIT)
    fit.unlink()
    later = site.replan("08:30", progress="A,delivered,08:30")
    assert later.stops["end"].iloc[-1] == morning.stops["end"].iloc[-1] + pd.Timedelta(minutes=4)
    assert (Fit.stored_in(later.inputs), later.kpis["forecast_source"]) == (Fit.from_text(FIT), "learned")


def test_a_fit_that_has_seen_the_day_is_warned_of(site, fit):
    fit.write_text(FIT.replace("2026-02-27", "2026-03-02"))
    assert "may know more" in " ".join(site.plan(ORDERS, learned=str(fit)).kpis["warnings"])


def test_a_missing_fit_is_excused_only_while_the_schedule_has_yet_to_write_it(site, fit):
    fit.unlink()
    with pytest.raises(InputError, match="`vrpmd learn` writes them"):
        site.plan(ORDERS, learned=str(fit))
    kpis = site.plan(ORDERS, learned=str(fit), schedule={"learn_cron": "0 21 * * 6"}).kpis
    assert (kpis["forecast_source"], "not been learned yet" in " ".join(kpis["warnings"])) == (
        "assumed",
        True,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FIT.replace("order_min = 4", "order_min = -4"), "service.order_min"),
        (f"format = 2{FIT}", "later version"),
        ("order_id,lat,lon", "not a file of learned times"),
    ],
)
def test_a_damaged_fit_is_refused(site, fit, text, message):
    fit.write_text(text)
    with pytest.raises(InputError, match=message):
        site.plan(ORDERS, learned=str(fit))
