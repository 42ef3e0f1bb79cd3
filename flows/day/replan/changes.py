"""What a version changes for the drivers, and why a van's stops have another order."""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

from ....solver.timing import tasks_of, time_tasks
from ..model import DayModel, Row
from ..plan import Itineraries, Plan, Step, stops_of
from ..steps import Driver
from .rest_of_day import RestOfDay

_DRIFT_S = 5 * 60


def changes_of(model: DayModel, parent: Plan, plan: Plan) -> Iterator[Row]:
    before, after = (
        {call.order_id: (van, call) for van, call in stops_of(p.itineraries)} for p in (parent, plan)
    )
    overtaking = {
        key for van, steps in plan.itineraries.items() for key in _out_of_turn(model, van, parent, steps)
    }
    for key in sorted(before.keys() | after.keys()):
        (old_van, old), (new_van, new) = before.get(key, (None, None)), after.get(key, (None, None))
        reason = detail = None
        if old is None or new is None:
            change = "added" if old is None else "removed"
        elif old_van != new_van:
            change = "moved"
        elif key in overtaking:
            change = "resequenced"
            reason, detail = plan.resequenced.get(new_van or "", ("other", "An earlier version is restored."))
        elif new.state == "planned" and abs(new.start - old.start) > _DRIFT_S:
            change = "retimed"
        else:
            continue
        row = model.rows.get(key, {"order_id": key, "part": None})
        yield {
            "order_id": row["order_id"],
            "part": row["part"],
            "change": change,
            "vehicle_before": old_van,
            "vehicle_after": new_van,
            "start_before": old and old.start,
            "start_after": new and new.start,
            "reason": reason,
            "detail": detail,
        }


def why_resequenced(rest: RestOfDay, parent: Plan, itineraries: Itineraries) -> dict[str, tuple[str, str]]:
    """A reason and a sentence for each van whose open stops have another order than `rest` began with."""
    return {
        van: _why(rest, vehicle, parent, itineraries[van])
        for vehicle, van in enumerate(rest.model.vehicle_ids)
        if _out_of_turn(rest.model, van, parent, itineraries[van])
    }


def _why(rest: RestOfDay, vehicle: int, parent: Plan, steps: Sequence[Step]) -> tuple[str, str]:
    model, problem = rest.model, rest.problem
    name, van, old = model.vehicle_ids[vehicle], problem.vehicles[vehicle], rest.start[vehicle]
    if any(stop.vehicle_id == name and stop not in parent.fixed_stops for stop in rest.fixed_stops):
        return "routes", "--routes gives this order of stops."
    for step in time_tasks(problem, van, tasks_of(problem, van, old)).busy:
        if step.late_s and step.order is not None:
            start, closes = (model.clock(model.origin + at) for at in (step.start, step.start - step.late_s))
            key = model.order_ids[step.order]
            return (
                "window",
                f"In the old order, {key!r} would start at {start}; its window closes at {closes}.",
            )
    had = {step.order_id for step in parent.itineraries[name]}
    keys = [s.order_id for s in steps if s.is_stop and s.state == "planned" and s.order_id in model.index]
    for key in keys:
        if key not in had:
            return "new_order", f"That makes room for {key!r}."
    for key in keys:
        if model.index[key] not in old:
            return "skipped", f"{key!r} was passed over, and is served later."
    return "faster", "As the day now stands, the new order gains more than min_gain_min."


def _out_of_turn(model: DayModel, vehicle_id: str, parent: Plan, steps: Sequence[Step]) -> set[str]:
    """The open stops that have left their place among the others. The order at one door does not count."""
    now = {(s.kind, s.order_id): s for s in steps if s.is_stop and s.state == "planned"}
    old = [stop for s in parent.itineraries.get(vehicle_id, ()) if (stop := (s.kind, s.order_id)) in now]
    new, driver = sorted(set(old), key=[*now].index), Driver(model, vehicle_id)
    places = ([driver.place(now[stop]) for stop in stops] for stops in (old, new))
    edits = SequenceMatcher(None, *places, autojunk=False).get_opcodes()
    return {key for edit, _, _, first, last in edits if edit != "equal" for _, key in new[first:last]}
