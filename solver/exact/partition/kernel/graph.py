"""What the route kernels work on. Prices are whole numbers, so their sums are exact."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....problem import OPEN
from ....runtime.arguments import passed_whole
from ....runtime.jit import inlined

Ints = NDArray[np.int64]
Cells = Any
"""An array as a kernel sees it. Type checkers take its elements for arrays."""

UNREACHED = 2**61
_ONE_BUCKET = 62  # a shift that leaves nothing of any time or load

LABEL = np.dtype(
    [
        ("price", np.int64),
        ("time", np.int64),  # when service starts at `order`
        ("seen", np.int64),  # the orders that may not come next, as bits
        ("seen_high", np.int64),  # more of them, when routes are listed
        ("cost", np.int64),
        ("order", np.int32),
        ("parent", np.int32),
        ("rival", np.int32),  # the next label to compare with
        ("queued", np.int32),  # the next label to extend
        ("stops", np.int32),
        ("alive", np.bool_),
    ],
    align=True,
)
"""A partial route."""


@passed_whole
class Graph(NamedTuple):
    """The routes of one kind of vehicle. All times are starts of service, from 0 to `horizon`."""

    step: Ints
    successors: Ints  # for each order, those that may follow, then -1
    opens: Ints
    closes: Ints
    as_first: Ints
    as_last: Ints
    demand: Ints  # orders by units, the tightest unit first
    capacity: Ints
    horizon: int
    time_shift: int = 0  # time >> time_shift is a bucket
    load_shift: int = 0

    @property
    def room(self) -> int:
        """The capacity in the tightest unit, or 0 if none can bind."""
        return int(self.capacity[:1].sum())

    @property
    def buckets(self) -> tuple[int, int, int]:
        """The shape of a table by order, load bucket and time bucket."""
        return len(self.opens), (self.room >> self.load_shift) + 1, (self.horizon >> self.time_shift) + 1

    def bucketed(self, loads: int, times: int) -> "Graph":
        """The same graph with at most this many buckets. With none for loads, capacities are dropped."""
        graph = self._replace(time_shift=(self.horizon // times).bit_length())
        if not loads:
            return graph._replace(demand=self.demand[:, :0].copy(), capacity=self.capacity[:0])
        return graph._replace(load_shift=(self.room // loads).bit_length())


@passed_whole
class Prices(NamedTuple):
    """A route's price is its first order's, its arcs', its last order's, and its orders' waiting."""

    first: Ints
    arc: Ints
    last: Ints
    per_second: Ints
    waits_from: Ints
    longest_wait: Ints  # a longer wait is priced as this one, which rules out overflow


@passed_whole
class Cutoff(NamedTuple):
    """Only routes priced under `price` matter. `onward` bounds the rest of a route from below."""

    price: int
    onward: Ints  # by order, bucket of the room left, and bucket of the time left
    load_shift: int
    time_shift: int


def unaided(price: int, orders: int) -> Cutoff:
    """A cutoff that knows nothing of what lies ahead."""
    return Cutoff(price, np.full((orders, 1, 1), -UNREACHED, np.int64), _ONE_BUCKET, _ONE_BUCKET)


def aided(price: int, mirror: Graph, cheapest: Ints) -> Cutoff:
    """A cutoff that knows the cheapest labels of a sweep the other way."""
    load_shift = mirror.load_shift if len(mirror.capacity) else _ONE_BUCKET
    return Cutoff(price, np.minimum.accumulate(cheapest, axis=1), load_shift, mirror.time_shift)


@passed_whole
class LabelStore(NamedTuple):
    """Room for labels. When it is full, a kernel gives up, and nothing is proved."""

    labels: Cells
    loads: Ints


def new_store(size: int, units: int) -> LabelStore:
    return LabelStore(np.empty(size, LABEL), np.empty((size, units), np.int64))


def mirrored(graph: Graph, successors: Ints) -> Graph:
    """The same routes, driven backwards against a clock that runs backwards."""
    end = graph.horizon
    return graph._replace(
        step=np.ascontiguousarray(graph.step.T),
        successors=successors,
        opens=end - graph.closes,
        closes=end - graph.opens,
        as_first=end - graph.as_last,
        as_last=end - graph.as_first,
    )


def mirrored_prices(prices: Prices) -> Prices:
    """Backwards, waiting is unknown. It is left out, so these prices are a lower bound."""
    arc, free = np.ascontiguousarray(prices.arc.T), np.zeros_like(prices.per_second)
    return prices._replace(first=prices.last, arc=arc, last=prices.first, per_second=free)


@inlined
def waiting_price(prices: Prices, order: int, time: int) -> int:
    return prices.per_second[order] * min(time - prices.waits_from[order], prices.longest_wait[order])


@inlined
def load_up(graph: Graph, loads: Ints, parent: int, child: int, order: int) -> bool:
    """Write the child's load, and say whether it fits."""
    for unit in range(len(graph.capacity)):
        load = graph.demand[order, unit] + (loads[parent, unit] if parent >= 0 else 0)
        if load > graph.capacity[unit]:
            return False
        loads[child, unit] = load
    return True


@inlined
def least_onward(graph: Graph, cutoff: Cutoff, order: int, time: int, load_before: int) -> int:
    """A lower bound on the price of the rest of a route that reaches `order` at this time."""
    room = graph.capacity[0] - load_before if len(graph.capacity) else OPEN
    load = min(room >> cutoff.load_shift, cutoff.onward.shape[1] - 1)
    return cutoff.onward[order, load, (graph.horizon - time) >> cutoff.time_shift]
