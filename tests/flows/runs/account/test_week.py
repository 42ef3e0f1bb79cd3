"""Seeded weeks with missed and late closes, cancellations, rebookings, replans at once, rescues and kills."""

import datetime as dt
import os

import pytest
from support.simulated_week import SimulatedWeek

pytestmark = pytest.mark.usefixtures("tables_only")

MONDAY = dt.date(2026, 3, 2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("WEEK_SEEDS", 2))))  # raise it for a longer hunt
def test_every_order_is_accounted_for_exactly_once(tmp_path, seed):
    week = SimulatedWeek(tmp_path, seed)
    days = [MONDAY + dt.timedelta(day) for day in range(8)]
    for date in days[:-1]:
        week.customers_call(date)
        week.check(plan := week.night(date, new=week.rng.randint(3, 7)))
        if date == days[1] or week.rng.random() < 0.2:
            week.check(plan := week.add_at_once(date))
        if date == days[2] or week.rng.random() < 0.15:
            week.check(plan := week.break_down(date))
        week.drive(plan)
        for day in [day for day, reports in week.unheard.items() if reports]:
            if week.rng.random() < (0.7 if day == date else 0.4):
                week.close(day, share=0.8)
    for day in [day for day, reports in week.unheard.items() if reports]:
        week.close(day)
    week.check(week.night(days[-1], new=1))
    assert week.seen["orders_deferred"] and week.seen["orders_regular_kept"]
