"""A replan that breaks a rule is not published, whatever the solver says."""

from dataclasses import replace

import pytest
from support.line_site import begun

from vrpmd.flows import pipeline
from vrpmd.flows.day.plan import calls_in
from vrpmd.solver import InvalidPlanError

pytestmark = pytest.mark.usefixtures("tables_only")

FLEET = "vehicle_id,capacity,break_min,break_start,break_end a,4,30,09:15,09:20"


def moved(kind, minutes, *times):
    """Move these times of the last step of this kind."""

    def spoil(steps):
        last = [step for step in steps if step.kind == kind][-1]
        spoilt = replace(last, **{name: getattr(last, name) + 60 * minutes for name in times})
        return [spoilt if step is last else step for step in steps]

    return spoil


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (calls_in, "has no break"),
        (moved("break", 2, "depart", "arrival", "start", "end"), "works in its break"),
        (moved("break", -1, "end"), "has its break at the wrong time"),
        (moved("deliver", -1, "depart"), "cannot keep the times of N"),  # it leaves before N is ready
        (moved("deliver", -1, "arrival"), "cannot keep the times of N"),
        (moved("deliver", 60, "start", "end"), "breaks the rule window_end at order N"),
    ],
)
def test_a_spoilt_replan_fails_its_check(tmp_path, monkeypatch, spoil, fault):
    solve_rest = pipeline.solve_rest

    def spoilt(*args):
        plan, gain = solve_rest(*args)
        return replace(plan, itineraries={"a": spoil(plan.itineraries["a"])}), gain

    site = begun(tmp_path, FLEET)
    monkeypatch.setattr(pipeline, "solve_rest", spoilt)
    with pytest.raises(InvalidPlanError, match=fault):
        site.replan("08:20", add="order_id,ready_at,window_end N,10:45,11:00")
