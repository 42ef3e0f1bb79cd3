"""The day as set partitioning over routes: which questions to ask, and what their answers prove."""

from contextlib import suppress

from ..bounds import quick_bound
from ..bounds.enumeration import MOST_ORDERS
from .focus import Focus
from .inquiry import Inquiry, Overtaken
from .job import OBJECTIVE
from .sample import hardest_first
from .tree import Answer

_PRICED_ORDERS = 300
_SAMPLES = (40, 65, 100, 150, 220, 300)
_NEAR = 0.03  # on a small day, a gap this small is attacked whole


def settle(focus: Focus, level: int) -> bool:
    """Make the best plan unbeatable at this level of its rank, or prove that there is no plan."""
    size = len(focus.problem.orders)
    by_deadline = focus.rank and level == OBJECTIVE and focus.options.objective == "completion"
    if level == OBJECTIVE and focus.rank:
        focus.raise_bound(quick_bound(focus.problem, focus.options.objective))
    if by_deadline and size > MOST_ORDERS:
        _bound_by_samples(focus)
    if focus.is_settled(level) or size > _PRICED_ORDERS:
        return focus.is_settled(level)
    inquiry = Inquiry(focus, level)
    while not focus.is_settled(level):
        with suppress(Overtaken):
            answer = _close_in(focus, inquiry) if by_deadline else inquiry.ask(focus.goal(level), branch=True)
            if not isinstance(answer, list):
                return answer == "refuted"
    return True


def _bound_by_samples(focus: Focus) -> None:
    hardest = hardest_first(focus.problem, focus.value, _SAMPLES[-1])
    for size in _SAMPLES:
        if size < 0.8 * len(focus.problem.orders) and not focus.is_settled(OBJECTIVE):
            with focus.job.share(0.4):
                Inquiry(focus, OBJECTIVE, hardest[:size]).bisect(0.004)


def _close_in(focus: Focus, inquiry: Inquiry) -> Answer:
    """Raise the bound on the completion time until it meets the best plan, or a better plan is found."""
    small = len(focus.problem.orders) <= MOST_ORDERS
    if small and (answer := inquiry.ask(focus.goal(OBJECTIVE), branch=False)) != "open":
        return answer
    inquiry.bisect(0.001)
    while not focus.is_settled(OBJECTIVE):
        reach = (_NEAR if small else 0.002) * focus.value
        deadline = focus.value - 1 if focus.value - 1 - focus.bound <= reach else focus.bound + int(reach / 2)
        if (answer := inquiry.ask(focus.by_deadline(deadline), branch=True)) != "refuted":
            return answer
        focus.raise_bound(deadline + 1)
    return "refuted"
