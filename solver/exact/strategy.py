"""Which exact method runs when, on which version of the day, and what its result proves."""

from contextlib import suppress

from ..bounds import quick_bound
from ..options import Options
from ..problem import Problem, Routes, orders_of
from .common.job import OBJECTIVE, PRIORITY, SPLITS, TIE_BREAK, Job
from .common.subproblem import Subproblem, Superseded
from .models.compact import Compact
from .models.formulation import settle
from .models.paper import Paper
from .partition.decision_series import SMALL_DAY, settle_by_partition
from .partition.far.bound import FarRoutes
from .partition.far.waste import far_orders_decide
from .relaxed import RelaxedBound
from .routes.listing import settle_by_listing
from .support import IF_COMPLETE, has_plain_tie_break, is_plain, on_time

# The most orders for each method.
_LISTED_STOPS = 8
_CHOOSING_ORDERS = 20  # `compact` has a hope of proving which orders to serve
_TIE_BREAK_ORDERS = 25
_PRICED_ORDERS = 300  # set partitioning
_FAR_ORDERS = 3000
MOST_PROVED_STOPS = 6000  # the forest, which needs 12 bytes for each pair

_SHORT_ROUTE = 15  # orders. Such routes are quick to price, and know of loads, as the ascent hardly does
_LISTING_SHARE = 0.8
_FAR_SHARE, _ASCENT_SHARE = 0.9, 0.97  # these end by themselves once they stop gaining


def prove(job: Job) -> None:
    """Improve the best plan and bound it, starting afresh whenever one turns up that serves more."""
    while True:
        with suppress(Superseded):
            simple = job.complete or IF_COMPLETE.isdisjoint(job.problem.day_rules)
            if not (simple and is_plain(job.problem, job.options)):
                return _prove_under_any_rule(job)
            with job.seen_as(on_time(job.problem)):
                return _prove_complete(job) if job.complete else _prove_incomplete(job)


def is_led_by_far_orders(problem: Problem, options: Options, routes: Routes, value: int) -> bool:
    """`prove` is then likelier than the search to improve on this plan, which serves every order."""
    applies = options.measure.is_moment and is_plain(problem, options)
    return applies and len(problem.orders) <= _FAR_ORDERS and far_orders_decide(problem, routes, value)


def break_tie(job: Job) -> None:
    """Minimise the tie-break among the plans that equal the best one in all else."""
    if job.rank is None or not (job.complete or _can_choose(job)):
        return
    if not has_plain_tie_break(job.problem, job.options):
        return settle_by_listing(job) if _can_list(job) else None
    with suppress(Superseded):
        subproblem = Subproblem.everything(job) if job.complete else Subproblem.as_given(job)
        if len(subproblem.problem.orders) > _TIE_BREAK_ORDERS:
            return
        if _settle(subproblem, TIE_BREAK) if job.complete else settle(subproblem, TIE_BREAK, Compact):
            job.report(tie_break_proved=True)


def _prove_under_any_rule(job: Job) -> None:
    """The models lack a rule of this day. Listing keeps them all, and the other bounds relax them."""
    if _can_list(job):
        with job.share(_LISTING_SHARE):
            return settle_by_listing(job)
    if job.rank is None or job.rank[SPLITS] or not job.options.measure.is_moment:
        return
    first = job.rank[: job.level]
    served = frozenset(order for route in job.routes for order in orders_of(route))
    serves_all = len(served) == len(job.problem.orders)
    scope = {"bound_scope": "all"} if serves_all else {"bound_scope": "served", "bound_served": served}

    def value() -> int:
        if job.rank is None or job.rank[: job.level] != first:
            raise Superseded
        return job.rank[job.level]

    def on_bound(bound: int) -> None:
        job.report(**{"bound_served": frozenset()} | scope, lower_bound=bound)

    day = job.problem if any(first[OBJECTIVE:]) else on_time(job.problem)
    relaxed = RelaxedBound(job, day.only(sorted(served)), value, on_bound)
    relaxed.price_forest()
    relaxed.ascend()


def _prove_complete(job: Job) -> None:
    subproblem = Subproblem.everything(job)
    if subproblem.rank:
        job.report(rank_proved=subproblem.rank[:OBJECTIVE])
        _close_gap(subproblem)


def _prove_incomplete(job: Job) -> None:
    """The plan leaves orders out or splits a door, so those choices come before the objective."""
    method = job.options.method
    if method != "compact" and _has_no_plan(job):
        job.report(infeasible=True)
        return
    if job.rank and method != "compact":
        with job.share(0.5 if _can_choose(job) else 1.0):
            _close_gap(Subproblem.served(job))
    if not _can_choose(job):
        return
    subproblem = Subproblem.as_given(job)
    if not settle(subproblem, PRIORITY, Compact):
        return
    if subproblem.rank is None:
        job.report(infeasible=True)
    elif settle(subproblem, SPLITS, Compact):
        subproblem.spend()
        job.report(rank_proved=subproblem.rank[:OBJECTIVE])
        if settle(subproblem, OBJECTIVE, Compact):
            subproblem.raise_bound(subproblem.rank[OBJECTIVE])


def _has_no_plan(job: Job) -> bool:
    """Try to serve everything. True if that is required, and proved impossible."""
    subproblem = Subproblem.everything(job)
    impossible = False
    with job.share(0.5 if job.rank or _can_choose(job) else 1.0):
        impossible = _settle(subproblem, OBJECTIVE) and subproblem.rank is None
    subproblem.spend()
    return impossible and job.options.serve_all and len(subproblem.problem.orders) == len(job.problem.orders)


def _close_gap(subproblem: Subproblem) -> None:
    if _settle(subproblem, OBJECTIVE) and subproblem.rank:
        subproblem.raise_bound(subproblem.rank[OBJECTIVE])


def _settle(subproblem: Subproblem, level: int) -> bool:
    """Make the best plan unbeatable at this level of its rank, or prove that none serves all the orders."""
    problem, options, size = subproblem.problem, subproblem.options, len(subproblem.problem.orders)
    if options.method in ("paper", "compact"):
        return settle(subproblem, level, Paper if options.method == "paper" else Compact)
    if bounds_a_plan := level == OBJECTIVE and subproblem.rank is not None:
        subproblem.raise_bound(quick_bound(problem, options.objective))
    by_deadline = bounds_a_plan and options.measure.is_moment

    def partition() -> bool:
        return subproblem.is_settled(level) or (
            size <= _PRICED_ORDERS and settle_by_partition(subproblem, level, by_deadline=by_deadline)
        )

    def value() -> int:
        subproblem.spend()
        return subproblem.value

    if not by_deadline or size <= SMALL_DAY or subproblem.is_settled(level):
        return partition()
    if size <= _FAR_ORDERS and far_orders_decide(problem, subproblem.routes, value()):
        with subproblem.job.share(_FAR_SHARE):
            FarRoutes(subproblem).close_in()
    relaxed = RelaxedBound(subproblem.job, problem, value, subproblem.raise_bound)
    relaxed.price_forest()
    if size <= _SHORT_ROUTE * len(problem.vehicles):
        partition()
    with subproblem.job.share(_ASCENT_SHARE):
        relaxed.ascend()
    return partition()


def _can_list(job: Job) -> bool:
    return len(job.problem.every_call) <= _LISTED_STOPS


def _can_choose(job: Job) -> bool:
    """Whether to model leaving orders out and splitting doors, which only `compact` can."""
    method = job.options.method
    return method == "compact" or (method != "paper" and len(job.problem.orders) <= _CHOOSING_ORDERS)
