"""Driving a set of routes many times over, with errors that a route and a day share. Arrays in and out."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....schemas.fit import Pauses, Spreads, Stands

Floats = NDArray[np.float64]

INTERVAL = (0.1, 0.9)

CALL = np.dtype(
    [
        ("route", np.int64),
        ("drive", np.float64),  # without traffic, and without the allowance for pauses
        ("stay", np.float64),
        ("may_pause", np.bool_),
        ("leaves_from", np.float64),  # the earliest departure, start and end
        ("starts_from", np.float64),
        ("ends_from", np.float64),
        ("break_before_drive", np.bool_),  # the timetable has had its break by then
        ("break_before_stay", np.bool_),
    ]
)
"""A drive and the stay after it. The calls of a route stand together, in order."""

ROUTE = np.dtype(
    [
        ("free_at", np.float64),
        ("break_length", np.float64),  # 0 if none is owed
        ("break_start", np.float64),
        ("break_end", np.float64),
        ("waits_for_break", np.bool_),
        ("pace_mean", np.float64),  # the logarithm of the route's pace is this,
        ("pace_own", np.float64),  # plus so much of its own normal draw,
        ("pace_shared", np.float64),  # plus so much of the day's
    ]
)

_FAR = 1e9


@dataclass(frozen=True)
class DayArrays:
    """All the routes of a day. `windows` is calls by windows by (opens, closes); the last may repeat."""

    calls: NDArray[Any]
    routes: NDArray[Any]
    windows: Floats | None = None
    traffic: Sequence[tuple[int, float]] = ()


@dataclass(frozen=True)
class Runs:
    ends: NDArray[np.float32]  # calls by runs
    late: Floats  # each call's chance to start after its last window

    def intervals(self) -> Floats:
        """Calls by (low, high)."""
        ranks = [round(share * (self.ends.shape[1] - 1)) for share in INTERVAL]
        return np.sort(self.ends, axis=1)[:, ranks].astype(np.float64)


class FreeFlowClock:
    """Counts the seconds of free driving that fit into the time so far, so that a drive is a plain sum."""

    def __init__(self, traffic: Sequence[tuple[int, float]]) -> None:
        self._times = np.array([-_FAR, *(begins for begins, _ in traffic), _FAR])
        factors = np.array([1, *(factor for _, factor in traffic)])
        self._driven = np.concatenate([[0], np.cumsum(np.diff(self._times) / factors)])

    def arrival(self, leaves: Any, drive: Any) -> Any:
        if len(self._times) == 2:
            return leaves + drive
        return np.interp(np.interp(leaves, self._times, self._driven) + drive, self._driven, self._times)


def unseen_routes(count: int, spreads: Spreads) -> NDArray[Any]:
    """Routes from time 0, of whose pace nothing is known."""
    routes = np.zeros(count, ROUTE)
    routes["pace_own"], routes["pace_shared"] = spreads.pace_percent / 100, spreads.day_percent / 100
    return routes


def simulate(day: DayArrays, spreads: Spreads, pauses: Pauses, runs: int, seed: int) -> Runs:
    """All routes make their first call together, then their second, and so on."""
    lengths = np.bincount(day.calls["route"], minlength=len(day.routes))
    longest_first = np.argsort(-lengths, kind="stable")
    firsts, lengths = (np.cumsum(lengths) - lengths)[longest_first], lengths[longest_first]
    fleet = _SimulatedFleet(day, day.routes[longest_first, None], spreads, pauses, runs, seed)
    ends, late = np.empty((len(day.calls), runs), np.float32), np.zeros(len(day.calls))
    for position in range(lengths.max(initial=0)):
        rows = firsts[lengths > position] + position
        ends[rows], late[rows] = fleet.make_calls(rows, int((lengths > position + 1).sum()))
    return Runs(ends, late)


class _SimulatedFleet:
    """Its arrays are routes by runs. The routes that still have a call to make are always the first ones."""

    def __init__(
        self, day: DayArrays, routes: NDArray[Any], spreads: Spreads, pauses: Pauses, runs: int, seed: int
    ) -> None:
        self._day, self._routes, self._spreads, self._pauses = day, routes, spreads, pauses
        self._clock, self._random, shape = (
            FreeFlowClock(day.traffic),
            np.random.default_rng(seed),
            (len(routes), runs),
        )
        shared, own = self._evenly_normal((runs,)), self._evenly_normal(shape)
        self._pace = np.exp(routes["pace_mean"] + routes["pace_shared"] * shared + routes["pace_own"] * own)
        self._now = np.broadcast_to(routes["free_at"], shape).copy()
        self._owes_break = np.broadcast_to(routes["break_length"] > 0, shape).copy()
        self._until_pause = self._random.random(shape)

    def make_calls(self, rows: NDArray[np.intp], going_on: int) -> tuple[Floats, Floats]:
        """When each call ends in each run, and how often it is late. After `going_on`, each is a last."""
        calls, count, spreads = self._day.calls[rows, None], len(rows), self._spreads
        now, pace = self._now[:count], self._pace[:count]
        drive = calls["drive"] * pace * self._error(spreads.leg_percent, now.shape)
        stay = calls["stay"] * pace * self._error(spreads.service_percent, now.shape)
        at_the_end = self._pauses.before_the_last_stop or self._pauses
        parts = (self._pauses, slice(going_on)), (at_the_end, slice(going_on, count))
        pause = pace * np.concatenate([self._pause(*part, calls["may_pause"]) for part in parts])

        arrives = self._clock.arrival(np.maximum(now, calls["leaves_from"]), drive)
        if self._take_break(now, calls["break_before_drive"], arrives):
            arrives = self._clock.arrival(np.maximum(now, calls["leaves_from"]), drive)
        now[:] = np.maximum(arrives + pause, calls["starts_from"])
        starts = self._within_windows(now, rows)
        if self._take_break(now, calls["break_before_stay"], starts + stay):
            starts = self._within_windows(now, rows)
        now[:] = np.maximum(starts + stay, calls["ends_from"])
        if self._day.windows is None:
            return now, np.zeros(count)
        return now, (starts > self._day.windows[rows, -1, 1:] + 0.5).mean(axis=1)

    def _evenly_normal(self, shape: tuple[int, ...]) -> Floats:
        """Each row has the normal quantiles in a random order, to steady the draws that count most."""
        runs = shape[-1]
        quantiles = [NormalDist().inv_cdf((run + 0.5) / runs) for run in range(runs)]
        return self._random.permuted(np.broadcast_to(quantiles, shape), axis=-1)

    def _error(self, percent: float, shape: tuple[int, ...]) -> NDArray[np.floating]:
        """Lognormal, with a mean of the spreads' level."""
        spread = percent / 100
        return self._spreads.level * np.exp(
            spread * self._random.standard_normal(shape, np.float32) - spread**2 / 2
        )

    def _pause(self, stands: Stands, routes: slice, may_pause: NDArray[np.bool_]) -> Floats:
        """Pauses come evenly from a random start, as meals do, rather than in clusters."""
        until = self._until_pause[routes]
        until -= stands.share * may_pause[routes]
        pausing, pause = until < 0, np.zeros_like(until)
        until += pausing
        lengths = self._random.lognormal(0, stands.spread_percent / 100, np.count_nonzero(pausing))
        pause[pausing] = 60 * stands.median_min * lengths
        return pause

    def _take_break(self, now: Floats, is_planned: NDArray[np.bool_], otherwise_done: Floats) -> bool:
        """Where the timetable has it, or before whatever would last past its window. `now` moves on."""
        owes, routes = self._owes_break[: len(now)], self._routes[: len(now)]
        if not owes.any():
            return False
        is_open = routes["waits_for_break"] | (now >= routes["break_start"])
        takes = owes & ((is_planned & is_open) | (otherwise_done > routes["break_end"] + 0.5))
        np.copyto(now, np.maximum(now, routes["break_start"]) + routes["break_length"], where=takes)
        owes &= ~takes
        return bool(takes.any())

    def _within_windows(self, now: Floats, rows: NDArray[np.intp]) -> Floats:
        """Service starts in the first window that it can, and after the last one at once."""
        if self._day.windows is None:
            return now
        windows = self._day.windows[rows]
        opens = windows[:, -1, :1]
        for earlier in range(windows.shape[1] - 2, -1, -1):
            opens = np.where(now <= windows[:, earlier, 1:] + 0.5, windows[:, earlier, :1], opens)
        return np.maximum(now, opens)
