"""Taking a phone's taps: each once, only for that van's stops, and by the server's clock."""

import datetime as dt
import threading
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, Field

from ...schemas.parquet import from_parquet
from ..outputs.links import Link
from ..outputs.store.journal import Journal, Record
from ..outputs.store.manifest import version_number
from ..outputs.store.versions import Store

MOST_TAPS = 10_000  # of one van in a day

_TRUSTED_S = 60  # a clock that seems no further off may only have a slow connection
_MOST_AGE_S = 7 * 86_400
_reading = threading.Lock()
_vans: defaultdict[int, threading.Lock] = defaultdict(threading.Lock)

Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{8,64}$")]
Milliseconds = Annotated[float, Field(allow_inf_nan=False)]  # by the phone's clock


class Tap(BaseModel):
    """An `undone` names the tap that it takes back, or the time of a report that came another way."""

    id: Id
    at: Milliseconds
    order_id: str
    status: Literal["delivered", "failed", "collected", "not_collected", "undone"]
    part: int | None = Field(default=None, ge=1, le=10_000)
    undoes: Id | None = None
    time: AwareDatetime | None = None


class Sync(BaseModel):
    sent_at: Milliseconds
    taps: list[Tap] = Field(max_length=200)


def take(link: Link, vehicle: str, latest: Mapping[str, Any], sent: Sync) -> dict[str, Any]:
    """Store the new taps for good. The answer has all of the van's, and why any was refused.

    `latest` is the manifest of the day's latest version.
    """
    journal, refused = Journal(link.settings.out, link.date), []
    with _vans[hash((link.settings.site, link.date, vehicle)) % 1024]:
        taps = {tap["id"]: tap for tap in journal.taps_of(vehicle)}
        known = len(taps)
        for tap, moment in zip(sent.taps, _moments(sent), strict=True):
            if tap.id in taps:
                continue
            own = [old for old in taps.values() if (old["order_id"], old["part"]) == (tap.order_id, tap.part)]
            if why := _objection(link, latest, tap, own, len(taps)):
                refused.append({"id": tap.id, "why": why})
                continue
            when = _time_of(tap, moment, own)
            taps[tap.id] = tap.model_dump(exclude={"at"}) | {
                "time": when and when.astimezone(link.settings.zone).isoformat(timespec="seconds"),
                "vehicle_id": vehicle,
            }
        journal.add_taps(vehicle, list(taps.values())[known:])
    return {"version": latest["version"], "taps": list(taps.values()), "refused": refused}


def _moments(sent: Sync) -> list[float]:
    """A wrong clock still tells how long ago a tap was. None is later than the next one, or than now."""
    now = latest = time.time()
    error = now - sent.sent_at / 1000
    moments = []
    for tap in reversed(sent.taps):
        moment = tap.at / 1000 + error * (abs(error) > _TRUSTED_S)
        latest = min(latest, moment if moment > now - _MOST_AGE_S else latest)
        moments.append(latest)
    return moments[::-1]


def _time_of(tap: Tap, moment: float, own: Sequence[Record]) -> dt.datetime | None:
    """An order's reports are a second apart or more, as their times are what orders and names them."""
    times = {old["id"]: dt.datetime.fromisoformat(old["time"]) for old in own if old["time"]}
    if tap.status == "undone":
        is_near = tap.time and abs(tap.time.timestamp() - moment) < _MOST_AGE_S
        return times.get(tap.undoes or "") or (tap.time if is_near else None)
    return dt.datetime.fromtimestamp(max([moment, *(t.timestamp() + 1 for t in times.values())]), dt.UTC)


def _objection(
    link: Link, latest: Mapping[str, Any], tap: Tap, own: Sequence[Record], count: int
) -> str | None:
    """A stop that a replan has taken away still counts, since the phone may not have heard of that."""
    if count >= MOST_TAPS:
        return "This vehicle has sent too many taps today. Tell the dispatcher."
    if tap.undoes:
        return None if any(old["id"] == tap.undoes for old in own) else "That tap was not recorded."
    for number in range(version_number(latest["version"]), 0, -1):
        with _reading:  # a new version is read once, and not by every tap that waits for it
            stops = _stops(link.settings.out, link.date, number, latest["published_at"])
        if (link.vehicle, tap.order_id) in stops:
            return None
        if tap.status == "undone":  # what another van has reported since is not this one's to take back
            break
    return f"{tap.order_id[:80]!r} is not on this vehicle's route. Tell the dispatcher."


@lru_cache(maxsize=32)
def _stops(out: str, date: dt.date, number: int, as_of: str) -> frozenset[tuple[str, str]]:
    """`as_of` tells apart the versions of a day that was deleted and planned again."""
    if not (content := Store(out).intact_files(date, f"v{number:03}")("stops.parquet")):
        return frozenset()
    stops = from_parquet(content)
    return frozenset(zip(stops["vehicle_id"].to_pylist(), stops["order_id"].to_pylist(), strict=True))
