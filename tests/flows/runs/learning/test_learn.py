"""Learning from tables of synthetic drivers whose true times are known."""

import datetime as dt
import random
from dataclasses import replace

import pandas as pd
import pytest
from support.command import vrpmd
from support.tables import site
from true_times import COURIERS, TrueTimes, actuals

from vrpmd.flows import pipeline
from vrpmd.flows.runs.learning.fit_file import read_fit
from vrpmd.flows.runs.learning.learn import learn
from vrpmd.schemas.errors import InputError

DAYS = [dt.date(2026, 2, 2) + dt.timedelta(ahead) for ahead in range(24)]
TRUTH = TrueTimes(service_min=4, one_km_min=3.5, power=0.8)


def learned_from(folder, rows, settings=None, **options):
    rows.to_csv(folder / "actuals.csv", index=False)
    files = {"actuals": str(folder / "actuals.csv"), "output": str(folder / "learned.toml")}
    return learn(settings or site(), **files | options)


def values(fit):
    return fit.service.order_min + fit.service.visit_min, fit.travel[0].minutes, fit.travel[0].power


def test_the_true_times_are_recovered_and_hold_on_other_days(tmp_path):
    learned = learned_from(tmp_path, actuals(TRUTH, DAYS))
    fit = learned.fit
    assert values(fit) == pytest.approx((4, 3.5, 0.8), rel=0.1)
    assert (fit.hours, fit.held_out.days, fit.held_out.is_better) == (None, 8, True)
    assert fit.held_out.after.ratio == pytest.approx(1, abs=0.06)
    assert 70 <= fit.held_out.after.inside_percent <= 90
    assert read_fit(learned.output) == fit
    assert "<svg" in (tmp_path / "learned.html").read_text()


def test_a_rush_hour_is_found(tmp_path):
    hours = learned_from(tmp_path, actuals(replace(TRUTH, rush={9: 1.6}), DAYS, vehicles=12)).fit.hours
    assert hours.weekdays[9] / hours.weekdays[11] == pytest.approx(1.6, rel=0.12)


def test_bad_rows_are_counted_and_do_not_move_the_fit(tmp_path):
    rows = actuals(replace(TRUTH, lunch_min=50), DAYS).astype({"time": str})
    stops = random.Random(0).sample(list(rows.index[rows["kind"] == "stop"]), 90)
    rows.loc[stops[:50], ["lat", "lon"]] = 0
    rows.loc[stops[50:70], "time"] = "soon"
    fit = learned_from(tmp_path, pd.concat([rows, rows.loc[stops[70:]]]).sample(frac=1, random_state=0)).fit
    counts = {"no coordinates, or 0, 0": 50, "no readable date or time": 20, "a repeat of another row": 20}
    assert counts.items() <= fit.records.dropped.items()
    assert fit.records.rows == len(rows) + 20 == fit.records.rows_used + sum(fit.records.dropped.values())
    assert values(fit) == pytest.approx((4, 3.5, 0.8), rel=0.12)
    assert fit.pauses.median_min == pytest.approx(50, rel=0.15)


def test_a_few_records_stay_near_the_defaults(tmp_path):
    slow = TrueTimes(service_min=20, one_km_min=15)
    learned = learned_from(tmp_path, actuals(slow, DAYS[:1], vehicles=1, stops=(3, 3)), site(service_min=3))
    assert 2 < values(learned.fit)[0] < 8
    assert 5.2 < values(learned.fit)[1] < 8  # the estimate takes 5.2 minutes for a straight kilometre
    assert values(learned.fit)[2] == pytest.approx(0.7, abs=0.03)
    assert "untested" in learned.summary


def test_a_fit_that_is_no_better_says_so_and_is_not_scheduled_in(tmp_path, caplog):
    held_out = DAYS[2:9:3]  # these are as the settings assume, and the others are slower
    as_assumed = actuals(TrueTimes(service_min=4, one_km_min=5.2, power=0.7), held_out)
    rows = pd.concat([as_assumed, actuals(TrueTimes(service_min=8), sorted({*DAYS[:9]} - {*held_out}))])
    learned = learned_from(tmp_path, rows, site(service_min=4), only_if_better=True)
    assert "no better" in caplog.text
    assert not learned.written
    assert not (tmp_path / "learned.toml").exists()


def test_vehicles_that_share_an_id_are_refused(tmp_path):
    rows = actuals(TRUTH, DAYS[:6], vehicles=5, hop_km=0.8)
    rows["time"] -= rows.groupby(["delivery_date", "vehicle_id"])["time"].transform(
        lambda times: times.min() - times.min().replace(hour=8, minute=0)
    )
    with pytest.raises(InputError, match="km/h, so nothing is written"):
        learned_from(tmp_path, rows.assign(vehicle_id="our fleet"))
    assert not (tmp_path / "learned.toml").exists()


@pytest.mark.parametrize(
    ("blurred", "warnings"),
    [
        (lambda rows: rows, []),
        (lambda rows: rows.round({"lat": 2, "lon": 2}), ["rounded to a kilometre"]),
        (lambda rows: rows.assign(time=rows["time"].dt.floor("h")), ["the rest may be wrong too"]),
        (
            lambda rows: pd.concat([rows, actuals(TrueTimes(service_min=9), DAYS[9:10], vehicles=60)]),
            ["still predicts 0."],
        ),
    ],
    ids=["sound", "points", "times", "another day"],
)
def test_doubtful_records_are_warned_of_and_the_page_says_so(tmp_path, caplog, blurred, warnings):
    learned_from(tmp_path, blurred(actuals(TRUTH, DAYS[:9])), site(service_min=0))
    assert bool(caplog.text) == bool(warnings)
    page = (tmp_path / "learned.html").read_text()
    assert all(warning in caplog.text and warning in page for warning in warnings)


def test_a_last_stop_that_is_left_for_the_evening_is_learned(tmp_path):
    rows = actuals(TRUTH, DAYS[:9], vehicles=12)
    assert learned_from(tmp_path, rows).fit.pauses.before_the_last_stop is None
    last = rows.index[~rows.duplicated(["delivery_date", "vehicle_id"], keep="last")]
    rows.loc[last[::3], "time"] += pd.Timedelta(hours=3)
    learned = learned_from(tmp_path, rows)
    stands = read_fit(learned.output).pauses.before_the_last_stop
    assert (stands.share, stands.median_min) == pytest.approx((1 / 3, 180), rel=0.1)
    assert learned.fit.pauses.share < 0.005
    assert "before their last stop" in learned.summary


def test_days_after_to_play_no_part(tmp_path):
    past, future = actuals(TRUTH, DAYS[:3]), actuals(TrueTimes(service_min=30), DAYS[3:6])
    fit = learned_from(tmp_path, pd.concat([past, future]), to=DAYS[2]).fit
    assert fit.records.dropped == {f"after {DAYS[2]}": len(future)}
    assert values(fit) == values(learned_from(tmp_path, past).fit)


def test_another_file_is_never_overwritten(tmp_path):
    with pytest.raises(InputError, match="holds no learned times"):
        learned_from(tmp_path, actuals(TRUTH, DAYS[:1]), output=str(tmp_path / "actuals.csv"))


@pytest.mark.slow
def test_couriers_routes_are_learned_and_then_fixed(tmp_path, tables_only):
    """No depot rows, long pauses and stops scanned in batches. A route starts at its first stop."""
    seen = actuals(COURIERS, DAYS[:20], vehicles=15, hop_km=0.25, depot_rows=False)
    seen.drop(columns="kind").to_parquet(tmp_path / "actuals.parquet")
    fit = tmp_path / "learned.toml"
    ran = vrpmd(
        "learn", "--actuals", tmp_path / "actuals.parquet", "--output", fit, "--timezone", "Asia/Seoul"
    )
    assert (ran.status, "after a long pause" in ran.stdout) == (0, True)

    day = actuals(replace(COURIERS, day=0), DAYS[21:22], vehicles=60, hop_km=0.25, depot_rows=False, seed=1)
    day = day.assign(order_id=day.index.astype(str), time=day["time"].dt.tz_localize("Asia/Seoul"))
    by_courier = day.groupby("vehicle_id")["time"]
    day = day.assign(sequence=by_courier.cumcount(), shift_start=by_courier.transform("first"))
    stops, files = day.loc[day["sequence"] > 0], {}
    for name, table in {
        "orders": stops[["order_id", "lat", "lon"]],
        "fleet": day.loc[day["sequence"] == 0, ["vehicle_id", "lat", "lon", "shift_start"]],
        "routes": stops[["order_id", "vehicle_id", "sequence"]],
    }.items():
        table.to_csv(path := tmp_path / f"{name}.csv", index=False)
        files[name] = str(path)
    routes = files.pop("routes")
    settings = site(**files, learned=str(fit), out=str(tmp_path / "out"), iterations=1, method="search")
    planned = pipeline.plan(settings, DAYS[21], routes=routes, dry_run=True).stops
    both = stops.merge(planned[["order_id", "vehicle_id", "sequence", "end", "eta_low", "eta_high"]])
    assert len(both) == len(stops)
    ratio = (both["end"] - both["shift_start"]) / (both["time"] - both["shift_start"])
    assert 0.85 <= ratio.groupby(both["vehicle_id"]).last().median() <= 1.15
    assert (ratio - 1).abs().groupby(both["vehicle_id"]).last().median() <= 0.36
    assert 0.7 <= both["time"].between(both["eta_low"], both["eta_high"]).mean() <= 0.9
