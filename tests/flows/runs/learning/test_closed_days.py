"""Learning from a site's own closed days, and what a backfill may know of them."""

import datetime as dt

import pytest
from support.line_site import LineSite

from vrpmd.flows.outputs.store.versions import Store
from vrpmd.flows.runs.backfill import SiteDay, plan_site_day
from vrpmd.flows.runs.learning.learn import NothingToLearnError, learn
from vrpmd.schemas.fit import Fit
from vrpmd.schemas.settings import load_settings

pytestmark = pytest.mark.usefixtures("tables_only")

DAYS = [dt.date(2026, 3, day) for day in (2, 3, 4)]
PLACES = {f"o{number}": number * (number + 1) // 2 for number in range(1, 13)}  # drives of 1 to 12 minutes
ORDERS = "order_id " + " ".join(PLACES)


def close_days(folder, slowness):
    """Each day's drives take so many times the matrix's minutes, and a service three minutes."""
    site = LineSite(folder, PLACES, "vehicle_id v", intake={"same_every_day": True})
    for site.date, factor in zip(DAYS, slowness, strict=False):
        site.plan(ORDERS)
        minutes = {key: factor * at + 3 * number for number, (key, at) in enumerate(PLACES.items(), 1)}
        reports = [f"{key},delivered,{8 + at // 60:02}:{at % 60:02}" for key, at in minutes.items()]
        site.close(now="23:00", progress=" ".join(reports))
    return site.settings | {"orders": site.file(ORDERS)}


@pytest.mark.slow
def test_closed_days_are_fitted_against_their_matrix(tmp_path):
    settings = load_settings(**close_days(tmp_path, (2, 2, 2)) | {"matrix": None})
    fit = learn(settings, output=str(tmp_path / "learned.toml")).fit
    assert (fit.records.days, fit.travel[0].against, fit.held_out.is_better) == (3, "matrix", True)
    assert 1.3 < fit.travel[0].minutes < 2.2  # between the matrix and the truth, as records are few
    assert 1.5 < fit.service.order_min + fit.service.visit_min < 3.3


def test_a_site_without_closed_days_is_told_how_to_get_them(tmp_path):
    with pytest.raises(NothingToLearnError, match="vrpmd close"):
        learn(load_settings(out=str(tmp_path / "out")), output=str(tmp_path / "learned.toml"))


@pytest.mark.slow
def test_a_backfill_never_learns_from_its_own_future(tmp_path):
    settings = load_settings(**close_days(tmp_path, (2, 2, 5)), learned=str(tmp_path / "learned.toml"))
    everything = learn(settings, output=settings.learned).fit
    known = learn(settings, to=DAYS[1], output=str(tmp_path / "known.toml")).fit

    def fit_used(date):
        outcome = plan_site_day(SiteDay(settings, date, force=True))
        return Fit.stored_in(Store(settings.out).read(date).inputs), outcome.detail

    fit, detail = fit_used(DAYS[2])
    assert (fit, "closed days before it" in detail) == (known.model_copy(update={"held_out": None}), True)
    assert plan_site_day(SiteDay(settings, DAYS[2])).result == "skipped"
    # A day that has been planned again still teaches the days after it.
    assert fit_used(DAYS[1])[0].records.last_day == DAYS[0]
    fit, detail = fit_used(DAYS[0])
    assert (fit, "none was used" in detail) == (None, True)
    assert fit_used(DAYS[2])[0] == known.model_copy(update={"held_out": None})
    assert fit_used(dt.date(2026, 3, 5))[0] == everything
