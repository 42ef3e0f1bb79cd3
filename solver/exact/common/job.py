"""A job on one day: its allowance, and the best plan so far."""

from collections.abc import Callable

from ...errors import InvalidPlanError
from ...evaluate import evaluate
from ...options import Options
from ...problem import Problem, Routes, orders_of
from ..backends.licence import Solvers
from .allowance import Allowance, Mailbox

Rank = tuple[int, ...]
PRIORITY, SPLITS, OBJECTIVE, TIE_BREAK = range(4)


def rank_of(problem: Problem, options: Options, routes: Routes) -> Rank | None:
    """The checker's rank of a plan, or None if the plan is not admissible."""
    if options.use_all_vehicles and not all(map(orders_of, routes)):
        return None
    if options.serve_all and sum(len(orders_of(route)) for route in routes) < len(problem.orders):
        return None
    try:
        return evaluate(problem, routes).rank(options)
    except InvalidPlanError:
        return None


class Job(Allowance):
    def __init__(
        self,
        problem: Problem,
        options: Options,
        solvers: Solvers,
        report: Callable[..., None],
        routes: Routes,
        deadline: float | None,
        cores: int = 1,
        mailbox: Mailbox | None = None,
    ) -> None:
        super().__init__(options, solvers, report, deadline, cores, mailbox)
        self.problem, self.routes, self.rank = problem, routes, rank_of(problem, options, routes)

    @property
    def complete(self) -> bool:
        """The best plan serves every order and splits no door."""
        everything = sum(order.priority for order in self.problem.orders)
        return self.rank is not None and self.rank[:OBJECTIVE] == (-everything, 0)

    def spend(self, work: float = 0.0) -> None:
        """Also takes in the parent's offers."""
        with self.lock:
            while self._mailbox.offers:
                self._keep(self._mailbox.offers.popleft())
        super().spend(work)

    def take(self, routes: Routes) -> None:
        """Keep and report a plan if the checker passes it and it is the best so far."""
        if self._keep(routes):
            self.report(routes=routes)

    def _keep(self, routes: Routes) -> bool:
        rank = rank_of(self.problem, self.options, routes)
        if rank is None or (self.rank is not None and rank >= self.rank):
            return False
        self.routes, self.rank = routes, rank
        return True
