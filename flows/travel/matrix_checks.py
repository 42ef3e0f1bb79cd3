"""Whether a matrix can be believed. On a wrong one, a proof of optimality proves nothing."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...solver.problem import NO_ROAD
from .places import Places

Mask = NDArray[np.bool_]

LOOSE_M = 300  # how far a point may lie from where the road server put it
FASTEST_KMH = 150  # as the crow flies
SLOWEST_KMH = 1
CHECK_THE_IDS = "that the ids are those of these coordinates."
_IF_MINUTES = "If they are minutes, give that column the header duration (min)."
_FEWEST_ONE_WAY = 3  # fewer may be one-way streets


@dataclass(frozen=True)
class GivenLegs:
    """All that have a road."""

    places: Places
    here: NDArray[np.intp]
    there: NDArray[np.intp]
    seconds: NDArray[np.int32]
    seconds_back: NDArray[np.int32]
    meters: NDArray[np.float64]
    straight_m: NDArray[np.float64]

    def ends(self, leg: np.intp) -> tuple[str, str]:
        return repr(self.places.keys[self.here[leg]]), repr(self.places.keys[self.there[leg]])

    def example(self, among: Mask, values: NDArray[np.number] | None = None, unit: str = "") -> str:
        """The longest of these legs."""
        leg = np.where(among, self.straight_m, -1).argmax()
        value = "" if values is None else f"{values[leg]:,.0f} {unit} "
        start, end = self.ends(leg)
        return f"{value}from {start} to {end}, which are {self.straight_m[leg] / 1000:,.1f} km apart"

    def share(self, among: Mask) -> str:
        return f"{np.count_nonzero(among):,} of the day's {len(among):,}"

    @cached_property
    def too_fast(self) -> Mask:
        return self.straight_m - LOOSE_M > self.seconds * (FASTEST_KMH / 3.6)

    @cached_property
    def too_short(self) -> Mask:
        return self.meters < 0.9 * (self.straight_m - LOOSE_M)


def doubts_about(legs: GivenLegs) -> Iterator[str]:
    """What is wrong with the times as a whole."""
    moving, apart = legs.seconds > 0, legs.straight_m > LOOSE_M
    if _most(~moving & ~(legs.straight_m <= LOOSE_M), np.ones_like(moving)):
        even = f", even {legs.example(~moving & apart)}" if (~moving & apart).any() else ""
        which = f"{legs.share(~moving)} travel times are" if moving.any() else "every travel time is"
        yield f"{which} 0{even}. A road server gives zeros for points outside its map. Make the matrix again."
    elif (one_way := _one_way(legs)) is not None:
        start, end = legs.ends(leg := one_way.argmax())
        yield (
            f"{legs.share(one_way)} travel times are given one way only. There is one from {start} to {end}, "
            f"but the way back is taken as {'no road' if legs.seconds_back[leg] else '0 seconds'}. "
            "Each direction needs its own row."
        )
    elif _most(legs.too_fast, apart):
        yield (
            f"{legs.share(legs.too_fast)} travel times are impossibly short, such as "
            f"{legs.example(legs.too_fast, legs.seconds, 's')}. {_IF_MINUTES} Otherwise check {CHECK_THE_IDS}"
        )
    elif _most(fast := legs.meters > legs.seconds * (1.5 * FASTEST_KMH / 3.6), legs.meters > LOOSE_M):
        yield f"{legs.share(fast)} travel times are impossibly short for their meters. {_IF_MINUTES}"
    elif _most(too_slow := apart & (legs.straight_m < legs.seconds * (SLOWEST_KMH / 3.6)), apart):
        yield (
            f"{legs.share(too_slow)} travel times are far slower than walking, such as "
            f"{legs.example(too_slow, legs.seconds, 's')}. Check that they are seconds, and {CHECK_THE_IDS}"
        )


def _most(some: Mask, among: Mask) -> bool:
    return bool((some & among).sum() > among.sum() / 2)


def _one_way(legs: GivenLegs) -> Mask | None:
    """Half of a square table arrives with the other half missing, blank or 0."""
    moving = legs.seconds > 0
    # The way back to a depot may be left out, since a day can end at its last stop.
    bases = [*legs.places.of_vehicle.values(), *legs.places.end_of_vehicle.values()]
    judged = moving & ~np.isin(legs.here, bases) & ~np.isin(legs.there, bases)
    if not judged.any() and len(set(legs.places.of_order.values()).difference(bases)) > 1:
        judged = moving
    one_way = judged & np.isin(legs.seconds_back, (0, NO_ROAD))
    return one_way if one_way.sum() >= max(_FEWEST_ONE_WAY, 0.9 * judged.sum()) else None
