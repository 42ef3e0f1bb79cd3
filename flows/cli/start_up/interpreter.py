"""Tuning the interpreter of a process of our own, most of whose time goes on importing libraries."""

import atexit
import gc
from collections.abc import Callable

_FRAME_SLOTS = 70_000  # just over half a megabyte, so that its block is a whole one


def run_tuned(work: Callable[[], object]) -> None:
    gc.set_threshold(1_000_000)  # importing makes many objects and little garbage
    atexit.register(gc.freeze)  # and collecting them on the way out would take a second or two

    def on_a_roomy_stack() -> None:
        work()

    # CPython maps its frames in blocks of 16 kB, and unmaps a block whenever the stack shrinks out of it.
    # Deep imports do that 30,000 times. A large frame gets a large block, whose rest holds all later frames.
    on_a_roomy_stack.__code__ = on_a_roomy_stack.__code__.replace(co_stacksize=_FRAME_SLOTS)
    on_a_roomy_stack()
