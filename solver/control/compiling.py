"""Compile the kernels that a solve needs, side by side, or load them from the cache."""

import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from threading import RLock
from typing import NamedTuple

from .. import bounds, search
from ..exact.ascent import kernel as ascent
from ..exact.partition.kernel import warm_up as partition
from ..exact.support import is_plain
from ..options import Options
from ..problem import Problem

_lock = RLock()


class Kernel(NamedTuple):
    is_cached: Callable[[], bool]
    load: Callable[[], None]


KERNELS = {
    **{
        build: Kernel(partial(search.is_cached, build), partial(search.warm_up, build))
        for build in search.BUILDS
    },
    "partition": Kernel(partition.is_cached, partition.warm_up),
    "ascent": Kernel(ascent.is_cached, ascent.warm_up),
    "bounds": Kernel(bounds.is_cached, bounds.warm_up),
}


def kernels_for(problem: Problem | None, options: Options | None) -> list[str]:
    """Without a problem, those that any day needs; without options too, all."""
    if problem is None and options is None:
        return list(KERNELS)
    options = options or Options()
    builds = [] if problem is None or not problem.orders else search.builds_for(problem, options)
    labels = options.method != "search" and (problem is None or is_plain(problem, options))
    return [*builds, *["partition"] * labels, *["ascent"] * (options.method != "search"), "bounds"]


def make_ready(names: list[str], on_compiling: Callable[[], None] = lambda: None) -> None:
    """Numba compiles on one core, so another process does every second kernel that is missing."""
    if missing := [name for name in names if not KERNELS[name].is_cached()]:
        on_compiling()
    with _lock:
        missing = [name for name in missing if not KERNELS[name].is_cached()]
        theirs = missing[1:] if len(missing) < len(KERNELS) else missing[:2]
        other = _compile_elsewhere(theirs) if theirs and Options().cores > 1 else None
        try:
            for name in names:
                if name not in theirs:
                    KERNELS[name].load()
            if other:
                other.wait()
        finally:
            if other:
                other.kill()
                other.wait()
        for name in theirs:  # this compiles whatever the other process could not leave in the cache
            KERNELS[name].load()


def _compile_elsewhere(names: list[str]) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *names],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )


if __name__ == "__main__":
    for wanted in sys.argv[1:]:
        KERNELS[wanted].load()
