"""Small pieces of English for messages."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from typing import Any

_MOST_NAMED = 8
# Control characters but for tab and newline, and those that reorder the text around them.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
_SOLVERS = {"gurobi": "gurobipy", "highs": "HiGHS"}
_MODELS = {
    "routes": "set partitioning over the search's routes",
    "partition": "set partitioning with column generation",
    "compact": "the compact model",
    "paper": "the paper's model",
}
_OUTCOMES = {
    "improved": "It improved the search's plan.",
    "confirmed": "It holds no better plan.",
    "unfinished": "Its share of the limit ran out.",
}


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("", text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def chance(share: float) -> str:
    """A simulation never shows that something is certain."""
    return "< 1%" if share < 0.01 else "> 99%" if share > 0.99 else f"{share:.0%}"


def unlikely_target(kpis: Mapping[str, Any]) -> bool:
    """Whether the timetable is in time for finish_by, and the forecast says that the day will not be."""
    if kpis["finish_by_met"] is not False:
        return False
    done, target = (dt.datetime.fromisoformat(kpis[name]) for name in ("completion_time", "finish_by"))
    return done <= target


def some_of(names: Iterable[str]) -> str:
    names = sorted(names)
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def unplanned_count(by_reason: Mapping[str, int]) -> str:
    reasons = ", ".join(f"{count} {reason}" for reason, count in by_reason.items())
    return f"{counted(sum(by_reason.values()), 'order')} unplanned ({reasons})."


def solver_line(solver: str | None, why: str | None, model: Mapping[str, Any] | None = None) -> str | None:
    """Which solver ran and why, and the size and the outcome of the model that it ended on."""
    if not solver:
        return why and f"No MIP solver ran: {why}."
    if not model:
        return f"MIP solver: {solver}" + (f" ({why})" if why else "")
    size = f"{counted(model['variables'], 'variable')} and {counted(model['constraints'], 'constraint')}"
    by = _SOLVERS[solver] + (f" ({why})" if why else "")
    return f"{model['kind']}: {_MODELS[model['name']]}, with {size}, in {by}. {_OUTCOMES[model['outcome']]}"
