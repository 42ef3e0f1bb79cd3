"""The day as set partitioning over routes: which questions to ask, and what their answers prove."""

from contextlib import suppress

from ...bounds import quick_bound
from ..common.job import OBJECTIVE
from ..common.subproblem import Subproblem
from ..flow.bound import FlowBound
from .branching import Answer
from .decision_series import DecisionSeries, Overtaken
from .far.orders import far_orders_decide
from .hardest_orders import hardest_first

_SMALL_DAY, _PRICED_ORDERS = 63, 300
_ASCENT_ORDERS = 500
_FIRST_FLOW_SHARE, _ASCENT_SHARE = 0.06, 0.95  # the ascent ends by itself once it stops gaining
_FAR_SHARE = 0.9  # these too end by themselves
_SMALL_SAMPLE = 100
_SAMPLE_SHARE = 0.5
_SHORT_ROUTE = 15  # orders. Such routes are quick to price, and know of loads, as flows hardly do
_FULL = 0.9  # of the fleet's capacity
_NEAR = 0.03  # on a small day, a gap this small is attacked whole


def settle(subproblem: Subproblem, level: int) -> bool:
    """Make the best plan unbeatable at this level of its rank, or prove that there is no plan."""
    size = len(subproblem.problem.orders)
    by_deadline = subproblem.rank and level == OBJECTIVE and subproblem.options.measure.is_moment
    if level == OBJECTIVE and subproblem.rank:
        subproblem.raise_bound(quick_bound(subproblem.problem, subproblem.options.objective))
    if subproblem.is_settled(level):
        return True
    if not by_deadline or size <= _SMALL_DAY:
        return size <= _PRICED_ORDERS and _partition(subproblem, level, by_deadline=bool(by_deadline))

    def value() -> int:
        subproblem.spend()
        return subproblem.value

    if far_orders_decide(subproblem.problem, subproblem.routes, value()):
        from .far.bound import FarRoutes  # it loads the search

        with subproblem.job.share(_FAR_SHARE):
            FarRoutes(subproblem).close_in()
    flows = FlowBound(subproblem.job, subproblem.problem, range(size), value, subproblem.raise_bound)
    if size <= _ASCENT_ORDERS and (subproblem.problem.fullness() > _FULL).any():
        from ..ascent.load_bound import ascend  # SciPy is slow to load

        with subproblem.job.share(_FIRST_FLOW_SHARE):
            flows.raise_bound(branch=False)
        with subproblem.job.share(_ASCENT_SHARE):
            ascend(subproblem)
    if size > _PRICED_ORDERS:
        _bound_the_hardest(subproblem)
    flows.raise_bound(branch=False)
    if size <= min(_PRICED_ORDERS, _SHORT_ROUTE * len(subproblem.problem.vehicles)):
        _partition(subproblem, level, by_deadline=True)
    if not subproblem.is_settled(level):
        flows.raise_bound(branch=True)
    return subproblem.is_settled(level) or (
        size <= _PRICED_ORDERS and _partition(subproblem, level, by_deadline=True)
    )


def _partition(subproblem: Subproblem, level: int, *, by_deadline: bool) -> bool:
    series = DecisionSeries(subproblem, level)
    while not subproblem.is_settled(level):
        with suppress(Overtaken):
            answer = (
                _close_in(subproblem, series)
                if by_deadline
                else series.ask(subproblem.goal(level), branch=True)
            )
            if not isinstance(answer, list):
                return answer == "refuted"
    return True


def _bound_the_hardest(subproblem: Subproblem) -> None:
    """Where a few far orders decide the day. Without loads, pricing is far quicker."""
    hardest, before = hardest_first(subproblem.problem, subproblem.value, _PRICED_ORDERS), subproblem.bound
    with subproblem.job.share(_SAMPLE_SHARE):
        DecisionSeries(subproblem, OBJECTIVE, hardest[:_SMALL_SAMPLE]).bisect(0.006, 0.05)
    if subproblem.bound > before:
        DecisionSeries(subproblem, OBJECTIVE, hardest).bisect(0.006, 0.05)


def _close_in(subproblem: Subproblem, series: DecisionSeries) -> Answer:
    """Raise the bound on the completion time until it meets the best plan, or a better plan is found."""
    small = len(subproblem.problem.orders) <= _SMALL_DAY
    if small and (answer := series.ask(subproblem.goal(OBJECTIVE), branch=False)) != "open":
        return answer
    if not series.bisect(0.002, 0.5 if small else 0.2) and not small:
        return "open"
    while not subproblem.is_settled(OBJECTIVE):
        reach = (_NEAR if small else 0.002) * subproblem.value
        deadline = (
            subproblem.value - 1
            if subproblem.value - 1 - subproblem.bound <= reach
            else subproblem.bound + int(reach / 2)
        )
        if (answer := series.ask(subproblem.by_deadline(deadline), branch=True)) != "refuted":
            return answer
        subproblem.raise_bound(deadline + 1)
    return "refuted"
