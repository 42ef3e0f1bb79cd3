"""Runs that change a site's day go one at a time."""

import datetime as dt
import logging
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from typing import Any, TypeVar

from .current import CURRENT
from .manifest import LOCK_FILE
from .storage import Storage

Result = TypeVar("Result")

log = logging.getLogger("vrpmd")


class Turn(ExitStack):
    """Held from `take` to the end of its block. Those who wait get it in no particular order.

    It only spares runs from being refused: the swap of the pointer still stops one that has lost its turn.
    """

    def __init__(self, storage: Storage, date: dt.date, whole_site: bool, dry_run: bool) -> None:
        super().__init__()
        site = {f"{CURRENT}/.site{LOCK_FILE}": "this site"} if whole_site else {}
        # Always the site before the day, so that no two runs wait for each other.
        self._storage, self._locks = storage, {} if dry_run else site | {f"{date}/{LOCK_FILE}": str(date)}

    def take(self, read: Callable[..., Result], *args: Any) -> Result:
        """Wait for the turn, and `read`. A failure gives it back, since the step may sleep and try again."""
        with ExitStack() as attempt:
            for key, what in self._locks.items():
                say_once = cache(partial(log.info, f"Waiting for another run of {what} to end."))
                attempt.enter_context(self._storage.lock(key, say_once))
            result = read(*args)
            self.enter_context(attempt.pop_all())
            return result
