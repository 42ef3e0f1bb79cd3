"""Planning the rest of a day that has begun."""

import logging
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from ....schemas.errors import InputError
from ....schemas.outputs import FixedRoutes
from ....schemas.settings import Settings
from ....solver import Options, Progress
from ....solver.problem import RELOAD, orders_of
from ..model import DayModel
from ..plan import FixedStop, Itineraries, Plan, break_of, completion_of, driving_of, service_ends, stops_of
from ..solving import OnProgress, baseline_seconds, served, share_of, solver_options
from .fixed_routes import held_as_before, held_to_new
from .proof import proof_of
from .rest_of_day import RestOfDay, last_return, rest_of_day
from .stability import Settled, StableSolver, is_valid
from .state.day_state import DayState
from .unserved import reasons_of, unserved_of

# Shares of the limit. Keeping gets little, as it only places what is new.
_KEEP, _IMPROVE, _BASELINE = 0.15, 0.65, 0.15
_COMPARE = 0.3  # taken from improving, for the plan without a new --routes

log = logging.getLogger("vrpmd")


def solve_rest(
    model: DayModel,
    state: DayState,
    settings: Settings,
    fixed: Sequence[FixedStop] | None = None,
    on_progress: OnProgress = None,
) -> tuple[Plan, FixedRoutes | None]:
    """`fixed` is a new --routes, which replaces any earlier one. It comes back with what it costs."""
    options = _options(settings)
    solver = StableSolver(
        options, settings.replan.min_gain_min * 60, model.margin, _as_one_solve(on_progress, options)
    )
    if fixed is not None:
        state = _under_new_routes(state, fixed)

    def rest_without(undeliverable: Collection[str] = ()) -> RestOfDay:
        rest = rest_of_day(model, state, options.objective, undeliverable)
        return (
            held_as_before(rest, state, options.objective)
            if fixed is None
            else held_to_new(rest, state, fixed)
        )

    itineraries = baseline = state.history
    solved, reasons, warnings, loaded, fixed_stops, gain = None, {}, (), [], (), None
    if not state.unavailable.issuperset(itineraries):
        rest = rest_without()
        quiet = state.quiet and is_valid(rest.problem, rest.start)
        settled = (
            _offer_to_free_vans(rest, state, solver)
            if quiet
            else _rearranged(rest, state, solver, bool(fixed))
        )
        warnings = settled.free.warnings if settled.free else ()
        solved = rest, settled = _with_what_stays_aboard(state, rest, rest_without, settled, solver)
        reasons = reasons_of(rest, settled) | {left.order_id: left for left in state.parent.unserved if quiet}
        itineraries = rest.itineraries(settled.routes)
        baseline = _least_driving(rest, settled, itineraries, solver)
        loaded, fixed_stops = sorted(state.loaded & rest.locks.keys()), rest.fixed_stops
        if fixed and rest.held:
            rest.held.refuse_unless_served(settled.routes, settled.left_out)
            gain = _without_fixed_routes(model, state, rest, settled, solver)
    elif fixed:
        raise InputError(
            "--routes cannot be kept, as no vehicle is available. Bring one back with --available."
        )
    unserved = unserved_of(model, state, itineraries, reasons)
    _warn_of_lost_breaks(model, state, itineraries)
    plan = Plan(
        itineraries=itineraries,
        unserved=unserved,
        proof=proof_of(model, state, itineraries, unserved, options, solved),
        baseline_ends=service_ends(baseline, model.origin),
        baseline_driving=driving_of(baseline),
        warnings=warnings,
        now=state.now,
        unavailable=sorted(state.unavailable),
        events=state.events,
        holds=state.holds,
        loaded=loaded,
        fixed_stops=fixed_stops,
    )
    return plan, gain


def _options(settings: Settings) -> Options:
    options = solver_options(settings)
    if options.method in ("auto", "search"):
        return options
    log.info(f"The method {options.method} does not model vans on the road, so the replan uses auto.")
    return replace(options, method="auto")


def _under_new_routes(state: DayState, fixed: Sequence[FixedStop]) -> DayState:
    """The dispatcher's word moves even a loaded parcel. Routes that are released allow better plans."""
    loaded = state.loaded.difference(stop.order_id for stop in fixed)
    same_means = state.same_means and set(state.parent.fixed_stops) <= set(fixed)
    return replace(state, loaded=loaded, on_plan=False, same_means=same_means)


def _rearranged(rest: RestOfDay, state: DayState, solver: StableSolver, to_be_compared: bool) -> Settled:
    had_a_stop = (call.order_id for _, call in stops_of(state.parent.itineraries))
    promised = frozenset(rest.model.index[key] for key in had_a_stop if key in rest.model.index)
    shares = _KEEP, _IMPROVE - _COMPARE * to_be_compared
    return solver.improve(rest.problem, rest.start, shares, rest.pins, promised)


def _without_fixed_routes(
    model: DayModel, state: DayState, held: RestOfDay, settled: Settled, solver: StableSolver
) -> FixedRoutes:
    rest = rest_of_day(model, state, solver.options.objective)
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
    state: DayState,
    rest: RestOfDay,
    rest_without: Callable[[Collection[str]], RestOfDay],
    settled: Settled,
    solver: StableSolver,
) -> tuple[RestOfDay, Settled]:
    """A parcel that is left out still takes up room on its van, which the pickups may then lack."""
    aboard, weighed = {key for van in state.vans for key in van.aboard}, set()
    while rest.problem.pickup.any():
        planned = {rest.model.order_ids[order] for order in served(settled.routes)}
        if not (stay := aboard.intersection(rest.locks) - planned - weighed):
            break
        weighed |= stay
        rest = rest_without(weighed)
        if not is_valid(rest.problem, settled.routes):
            settled = solver.keep(rest.problem, settled.routes, _KEEP / 3)
    return rest, settled


def _least_driving(
    rest: RestOfDay, settled: Settled, itineraries: Itineraries, solver: StableSolver
) -> Itineraries:
    """The baseline: what is fixed stays, and the same orders are driven as little as possible."""
    orders = served(settled.routes)
    if solver.options.measure.total == "driving" or not orders:
        return itineraries
    limits = replace(share_of(solver.options, _BASELINE), objective="open-total", method="search")
    limits = replace(limits, time_limit=min(limits.time_limit, baseline_seconds(len(orders))))
    number = {order: index for index, order in enumerate(orders)} | {RELOAD: RELOAD}
    start = [[number[order] for order in route] for route in rest.pins or settled.routes]
    found = solver.solve(rest.problem.only(orders), limits, start, pinned=bool(rest.pins))
    if found.left_out:
        return itineraries
    routes = [[order if order == RELOAD else orders[order] for order in route] for route in found.routes]
    return min(itineraries, rest.itineraries(routes), key=driving_of)


def _warn_of_lost_breaks(model: DayModel, state: DayState, itineraries: Itineraries) -> None:
    for van, calls in itineraries.items():
        closes = model.origin + model.vehicles[van].break_end
        planned = break_of(state.parent.itineraries.get(van, ()))
        if planned and not break_of(calls) and any(c.state == "planned" and c.end > closes for c in calls):
            log.warning(
                f"The times of {van} leave no room for its break, which had to start by "
                f"{model.clock(closes)}, so none is planned. If it is yet to come, give it with --delay."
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
