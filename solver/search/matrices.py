"""The travel times as the kernel reads them: only the places in use, close ones side by side."""

from collections import Counter
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..problem import NO_ROAD, Problem
from .kernel.matrices import by_proximity, gather, is_symmetric


class Matrices:
    """Each profile in use has a block of rows. That of most vehicles comes first, and says what is near."""

    def __init__(self, problem: Problem, stops: NDArray[np.int64]) -> None:
        """`stops` are the places that it has to call at."""
        fleet = problem.vehicles
        names = [name for name, _ in Counter(van.profile for van in fleet).most_common()]
        self._profiles = [problem.profile_of(next(v for v in fleet if v.profile == name)) for name in names]
        ends = [problem.fleet_column(name) for name in ("start", "loads_at", "base")]
        places = np.unique(np.concatenate([stops, *ends]))
        self._places = places[by_proximity(self._profiles[0].travel, places)]
        self.open_end = len(places)  # one more place, no drive from anywhere, is where open routes end
        self.first_rows = [names.index(van.profile) * (len(places) + 1) for van in fleet]
        self.out_of, found = self._stacked([profile.travel for profile in self._profiles])
        self.longest, self.roads_missing = (max(values) for values in zip(*found, strict=True))
        self.missing = NO_ROAD  # the time that stands for a missing road

    def index_of(self, places: NDArray[np.int64]) -> NDArray[np.intp]:
        by_number = np.argsort(self._places)
        return by_number[np.searchsorted(self._places, places, sorter=by_number)]

    def let_missing_roads_take(self, time: int) -> None:
        self.missing = time
        np.minimum(self.out_of, time, out=self.out_of)

    def transposed(self) -> NDArray[np.int32]:
        blocks = self.out_of.reshape(len(self._profiles), self.open_end + 1, -1)
        if all(is_symmetric(block) for block in blocks):
            return self.out_of
        return np.ascontiguousarray(blocks.transpose(0, 2, 1)).reshape(self.out_of.shape)

    def lengths(self, name: Literal["distance", "toll"], *, needed: bool) -> NDArray[np.int32]:
        """Like `out_of`; and that itself, if they are the same. One cell if there are none to use."""
        matrices = [getattr(profile, name) for profile in self._profiles]
        if not needed or all(matrix is None for matrix in matrices):
            return np.zeros((1, 1), np.int32)
        lengths = self._stacked(matrices)[0]
        return self.out_of if np.array_equal(lengths, self.out_of) else lengths

    def _stacked(
        self, matrices: list[NDArray[np.int32] | None]
    ) -> tuple[NDArray[np.int32], list[tuple[int, bool]]]:
        size = self.open_end + 1
        blocks = np.zeros((len(matrices), size, size), dtype=np.int32)
        found = [
            gather(matrix, self._places, blocks[k]) for k, matrix in enumerate(matrices) if matrix is not None
        ]
        return blocks.reshape(-1, size), found
