"""Which method works on which version of the day, and what its result proves."""

from contextlib import suppress

from ...problem import orders_of
from ..common.job import OBJECTIVE, PRIORITY, SPLITS, TIE_BREAK, Job
from ..common.subproblem import Subproblem, Superseded
from ..flow.bound import FlowBound
from ..models.compact import Compact
from ..models.formulation import settle
from ..models.paper import Paper
from ..partition import proof
from ..routes.listing import MOST_LISTED_ORDERS, settle_by_listing
from ..support import beyond_compact, is_plain

_CHOOSING_ORDERS = 20  # up to this many, `compact` has a hope of proving which orders to serve
_TIE_BREAK_ORDERS = 25
_LISTING_SHARE = 0.8


def prove(job: Job) -> None:
    """Improve the best plan and bound it, starting afresh whenever one turns up that serves more."""
    while True:
        with suppress(Superseded):
            if not is_plain(job.problem, job.options):
                return _prove_under_any_rule(job)
            return _prove_complete(job) if job.complete else _prove_incomplete(job)


def break_tie(job: Job) -> None:
    """Minimise the tie-break among the plans that equal the best one in all else."""
    if job.rank is None or not (job.complete or _can_choose(job)):
        return
    if beyond_compact(job.problem, job.options):
        return settle_by_listing(job) if len(job.problem.orders) <= MOST_LISTED_ORDERS else None
    with suppress(Superseded):
        subproblem = Subproblem.everything(job) if job.complete else Subproblem.as_given(job)
        if len(subproblem.problem.orders) > _TIE_BREAK_ORDERS:
            return
        if _settle(subproblem, TIE_BREAK) if job.complete else settle(subproblem, TIE_BREAK, Compact):
            job.report(tie_break_proved=True)


def _prove_under_any_rule(job: Job) -> None:
    """The models lack a rule of this day. Listing keeps them all, and the flows relax them."""
    if len(job.problem.orders) <= MOST_LISTED_ORDERS:
        with job.share(_LISTING_SHARE):
            return settle_by_listing(job)
    if job.rank is None or job.rank[SPLITS] or not job.options.measure.is_moment:
        return
    first, served = (
        job.rank[:OBJECTIVE],
        frozenset(order for route in job.routes for order in orders_of(route)),
    )
    scope = {"bound_scope": "all"} if job.complete else {"bound_scope": "served", "bound_served": served}

    def value() -> int:
        if job.rank is None or job.rank[:OBJECTIVE] != first:
            raise Superseded
        return job.rank[OBJECTIVE]

    def on_bound(bound: int) -> None:
        job.report(**{"bound_served": frozenset()} | scope, lower_bound=bound)

    FlowBound(job, job.problem, sorted(served), value, on_bound).raise_bound(branch=True)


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
    """Run the chosen method on a subproblem that serves all its orders."""
    method = subproblem.options.method
    if method in ("paper", "compact"):
        return settle(subproblem, level, Paper if method == "paper" else Compact)
    return proof.settle(subproblem, level)


def _can_choose(job: Job) -> bool:
    """Whether to model leaving orders out and splitting doors, which only `compact` can."""
    method = job.options.method
    return method == "compact" or (method != "paper" and len(job.problem.orders) <= _CHOOSING_ORDERS)
