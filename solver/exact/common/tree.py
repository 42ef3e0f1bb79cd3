"""Working through a search tree on as many threads as the job has cores. The count may change meanwhile."""

from collections.abc import Callable
from threading import Condition, Thread
from typing import Generic, TypeVar

from .job import Allowance

Node = TypeVar("Node")


class Tree(Generic[Node]):
    """`nodes` covers every open case at all times, so the weakest of them bounds the whole.

    `choose` picks among the nodes that no thread is at, or gives None. It never runs twice at once.
    `expand` gives the nodes that replace one, which may be that node itself. Nodes differ by identity.
    """

    def __init__(
        self,
        job: Allowance,
        nodes: list[Node],
        choose: Callable[[list[Node]], Node | None],
        expand: Callable[[Node], list[Node]],
    ) -> None:
        self._job, self._nodes, self._choose, self._expand = job, nodes, choose, expand
        self._busy: set[int] = set()
        self._changed = Condition()
        self._helpers: dict[int, Thread] = {}
        self._errors: list[BaseException] = []

    def explore(self) -> None:
        """Until no node is chosen and none is being expanded. The first error in any thread is raised."""
        try:
            self._work(0)
        finally:
            self._job.halted = True
            for helper in self._helpers.values():
                helper.join()
            self._job.halted = False
            self._job.report(branching=False)
        if self._errors:
            raise self._errors[0]

    def _work(self, seat: int) -> None:
        try:
            while (node := self._next(seat)) is not None:
                successors = self._expand(node)
                with self._changed:
                    self._nodes[:] = [other for other in self._nodes if other is not node] + successors
                    self._busy.remove(id(node))
                    self._changed.notify_all()
        except BaseException as error:
            with self._changed:
                self._errors.append(error)
                self._job.halted = True
                self._changed.notify_all()

    def _next(self, seat: int) -> Node | None:
        with self._changed:
            while not self._errors and not self._job.halted and seat < self._job.cores:
                free = [node for node in self._nodes if id(node) not in self._busy]
                if (node := self._choose(free)) is not None:
                    self._busy.add(id(node))
                    if seat == 0 and len(free) > 1:
                        self._call_for_help()
                    return node
                if not self._busy:
                    break
                self._changed.wait()
            return None

    def _call_for_help(self) -> None:
        """Never under a work limit, whose result must not depend on timing."""
        if self._job.timed:
            self._job.report(branching=True)
            for seat in range(1, self._job.cores):
                if seat not in self._helpers or not self._helpers[seat].is_alive():
                    self._helpers[seat] = Thread(target=self._work, args=(seat,), daemon=True)
                    self._helpers[seat].start()
