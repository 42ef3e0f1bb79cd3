"""Planning the rest of a day that has begun."""

import logging
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from ....schemas.errors import InputError
from ....schemas.outputs import FixedRoutes
from ....schemas.settings import Settings
from ....solver import Options, Progress
from ....solver.evaluate import timetable_if_valid
from ....solver.problem import Routes, orders_of
from ..model import DayModel
from ..plan import FixedStop, Itineraries, Plan, completion_of, driving_of, service_ends, stops_of
from ..solving import OnProgress, baseline_seconds, served, share_of, solver_options
from .changes import why_resequenced
from .fetching import with_early_returns
from .fixed_routes import held_as_before, held_to_new
from .proof import proof_of
from .rest_of_day import RestOfDay, last_return, rest_of_day
from .stability import Settled, StableSolver, Told, is_valid
from .state.day_state import DayState
from .unserved import reasons_of, unserved_of

# Shares of the limit. Keeping gets little, as it only places what is new.
_KEEP, _MEND, _IMPROVE, _BASELINE = 0.15, 0.1, 0.55, 0.15
_COMPARE = 0.3  # taken from improving, for the plan without a new --routes
_OFF_PLAN_S = 15 * 60  # a van that ends so much earlier or later may hand over its parcels

_RestFrom = Callable[..., RestOfDay]

log = logging.getLogger("vrpmd")


def solve_rest(
    model: DayModel,
    state: DayState,
    settings: Settings,
    fixed: Sequence[FixedStop] | None = None,
    on_progress: OnProgress = None,
) -> tuple[Plan, FixedRoutes | None]:
    """`fixed` is a new --routes, which replaces any earlier one. It comes back with what it costs."""
    options = _options(settings, model)
    solver = StableSolver(options, settings.replan.min_gain_min * 60, _as_one_solve(on_progress, options))
    if fixed is not None:
        state = _under_new_routes(state, fixed)

    def rest_from(start: Routes | None = None, undeliverable: Collection[str] = ()) -> RestOfDay:
        rest = rest_of_day(model, state, options.objective, start, undeliverable)
        if fixed is None:
            return held_as_before(rest, state, options.objective)
        return held_to_new(rest, state, fixed)

    itineraries = baseline = state.history
    solved, reasons, warnings, loaded, fixed_stops, gain, why = None, {}, (), [], (), None, {}
    if not state.unavailable.issuperset(itineraries):
        rest = before = rest_from()
        if quiet := state.quiet and is_valid(rest.problem, rest.start):
            settled = _offer_to_free_vans(rest, state, solver)
        else:
            told = _told(model, state, rest, afresh=fixed is not None or not state.same_means)
            rest, settled = _rearranged(
                rest, rest_from, state, told, solver, _IMPROVE - _COMPARE * bool(fixed)
            )
        warnings = settled.free.warnings if settled.free else ()
        solved = rest, settled = _with_what_stays_aboard(state, rest, rest_from, settled, solver)
        reasons = reasons_of(rest, settled) | {left.order_id: left for left in state.parent.unserved if quiet}
        itineraries = rest.itineraries(settled.routes)
        baseline = _least_driving(rest, settled, itineraries, solver)
        loaded = sorted(state.loaded & rest.locks.keys() | rest.kept_aboard(settled.routes))
        fixed_stops, why = rest.fixed_stops, why_resequenced(before, state.parent, itineraries)
        if fixed and rest.held:
            rest.held.refuse_unless_served(settled.routes, settled.left_out)
            gain = _without_fixed_routes(model, state, rest, settled, solver)
    elif fixed:
        raise InputError(
            "--routes cannot be kept, as no vehicle is available. Bring one back with --available."
        )
    unserved = unserved_of(model, state, itineraries, reasons)
    plan = replace(
        state.plan(itineraries),
        unserved=unserved,
        proof=proof_of(model, state, itineraries, unserved, options, solved),
        baseline_ends=service_ends(baseline, model.origin),
        baseline_driving=driving_of(baseline),
        warnings=warnings,
        resequenced=why,
        loaded=loaded,
        fixed_stops=fixed_stops,
    )
    return plan, gain


def _options(settings: Settings, model: DayModel) -> Options:
    options = solver_options(settings, model=model)
    if options.method in ("auto", "search"):
        return options
    log.info(f"The method {options.method} does not model vans on the road, so the replan uses auto.")
    return replace(options, method="auto")


def _under_new_routes(state: DayState, fixed: Sequence[FixedStop]) -> DayState:
    """The dispatcher's word moves even a loaded parcel. Routes that are released allow better plans."""
    loaded = state.loaded.difference(stop.order_id for stop in fixed)
    same_means = state.same_means and set(state.parent.fixed_stops) <= set(fixed)
    return replace(state, loaded=loaded, on_plan=False, same_means=same_means)


def _told(model: DayModel, state: DayState, rest: RestOfDay, *, afresh: bool) -> Told:
    """`afresh`, with other vehicles, times or fixed routes, every driver has a reason to change."""
    parent, index, spare, troubled = state.parent, rest.model.index, set(), set()
    for k, (leaving, route) in enumerate(zip(rest.departures, rest.start, strict=True)):
        van, day = leaving.van, timetable_if_valid(rest.problem, k, route)
        steps = parent.itineraries.get(van.vehicle_id)
        if steps is not None and not (steps or van.fixed or van.vehicle_id in parent.unavailable):
            spare.add(k)
        is_off = not day or (steps and route and abs(model.origin + day.end - steps[-1].end) > _OFF_PLAN_S)
        if (
            afresh
            or is_off
            or (day and day.late)
            or any(call.order_id in state.changed_orders for call in van.ahead)
        ):
            troubled.add(k)
    promised = frozenset(
        index[call.order_id] for _, call in stops_of(parent.itineraries) if call.order_id in index
    )
    return Told(rest.start, promised, frozenset(spare), frozenset(troubled), len(model.order_ids))


def _rearranged(
    rest: RestOfDay, rest_from: _RestFrom, state: DayState, told: Told, solver: StableSolver, share: float
) -> tuple[RestOfDay, Settled]:
    """From the least change to the most: place what is new, go back for it, mend some routes, or all."""
    kept, keys = solver.place(rest.problem, rest.start, told, _KEEP), rest.model.order_ids
    waiting = (left.order for left in kept.left_out if keys[left.order] not in rest.locks)
    if wanted := [
        order for order in waiting if order in told.promised or keys[order] in state.changed_orders
    ]:
        routes = with_early_returns(rest, kept.routes, wanted, solver)
        if routes != list(kept.routes):
            rest = rest_from(routes)
            kept = solver.place(rest.problem, rest.start, told, _KEEP / 3)
    if not rest.pins:
        kept = solver.mend(rest.problem, kept, told, _MEND)
    return rest, solver.improve(rest.problem, kept, told, share, rest.pins)


def _without_fixed_routes(
    model: DayModel, state: DayState, held: RestOfDay, settled: Settled, solver: StableSolver
) -> FixedRoutes:
    rest = rest_of_day(model, state, solver.options.objective, settled.routes)
    limits = replace(share_of(solver.options, _COMPARE), method="search")
    free = rest.itineraries(solver.solve(rest.problem, limits, settled.routes, pinned=False).routes)
    return FixedRoutes(
        orders=len(held.fixed_stops),
        free_orders_planned=len(list(stops_of(free))),
        free_completion_s=completion_of(free, model.origin),
        free_return_s=last_return(model, free, state.unavailable),
        free_driving_s=driving_of(free),
    )


def _offer_to_free_vans(rest: RestOfDay, state: DayState, solver: StableSolver) -> Settled:
    """With nothing new the routes stand, but a van that has finished may take what was left out."""
    busy = {van.vehicle_id for van in state.vans if van.ahead or any(c.state == "planned" for c in van.fixed)}
    busy |= {van.vehicle_id for van in state.vans if not van.fixed}  # the parent could have used it
    if busy.issuperset(rest.model.vehicle_ids):
        return Settled(rest.start)
    vans = zip(rest.model.vehicle_ids, rest.problem.vehicles, rest.start, strict=True)
    fleet = [
        replace(van, max_orders=len(orders_of(route))) if key in busy else van for key, van, route in vans
    ]
    return Settled(solver.keep(replace(rest.problem, vehicles=fleet), rest.start, _IMPROVE).routes)


def _with_what_stays_aboard(
    state: DayState, rest: RestOfDay, rest_from: _RestFrom, settled: Settled, solver: StableSolver
) -> tuple[RestOfDay, Settled]:
    """A parcel that is left out gets a last chance to be late, and takes up room on its van all the same."""
    aboard, weighed = {key for van in state.vans for key in van.aboard} & rest.locks.keys(), set()
    while stay := aboard - {rest.model.order_ids[order] for order in served(settled.routes)} - weighed:
        weighed |= stay
        rest = rest_from(settled.routes, weighed)
        settled = replace(solver.keep(rest.problem, settled.routes, _KEEP / 3), free=settled.free)
    return rest, settled


def _least_driving(
    rest: RestOfDay, settled: Settled, itineraries: Itineraries, solver: StableSolver
) -> Itineraries:
    """The baseline: what is fixed stays, and the same orders are driven as little as possible."""
    orders = served(settled.routes)
    if solver.options.measure.total == "driving" or not orders:
        return itineraries
    limits = replace(share_of(solver.options, _BASELINE), objective="open-total", finish_by=None, slack=0)
    limits = replace(limits, time_limit=min(limits.time_limit, baseline_seconds(len(orders))))
    routes = solver.solve_part(
        rest.problem, limits, rest.pins or settled.routes, orders, pinned=bool(rest.pins)
    )
    return (
        min(itineraries, rest.itineraries(routes), key=driving_of)
        if served(routes) == orders
        else itineraries
    )


def _as_one_solve(on_progress: OnProgress, options: Options) -> OnProgress:
    """Only one of the solves has the day's value and bound, so just the phase and the clock are shown."""
    if on_progress is None:
        return None
    began = time.monotonic()

    def show(progress: Progress) -> None:
        nonlocal began
        began = time.monotonic() if progress.phase == "compiling" else began
        seconds = time.monotonic() - began
        left = None if options.iterations else max(0.0, options.time_limit - seconds)
        on_progress(Progress(progress.phase, seconds=seconds, seconds_left=left))

    return show
