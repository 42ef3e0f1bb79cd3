"""A site on one road whose day is under way by the real clock, as the web service needs."""

import datetime as dt
import time
import uuid
from zoneinfo import ZoneInfo

from support.line_site import LineSite

from vrpmd.schemas.settings import load_settings

PLACES = {"A": 10, "B": 20, "C": 30, "N": 35, "V": -10, "W": -20, "X": -30}


def zone_at_noon():
    return f"Etc/GMT{dt.datetime.now(dt.UTC).hour - 12:+}"


def under_way(folder, minutes_ago=15, **settings):
    """Van a serves A, B and C, and van b serves V, W and X. A stop ends every 15 minutes."""
    zone = zone_at_noon()
    start = dt.datetime.now(ZoneInfo(zone)) - dt.timedelta(minutes=minutes_ago)
    fleet = f"vehicle_id,capacity,shift_start,skills a,4,{start:%H:%M},east b,4,{start:%H:%M},west"
    web = {"key_file": str(folder / ".vrpmd/web-key")} | settings.pop("web", {})
    site = LineSite(
        folder, PLACES, fleet, date=str(start.date()), timezone=zone, service_min=5, web=web, **settings
    )
    site.first = site.plan("order_id,requires A,east B,east C,east V,west W,west X,west")
    site.loaded = load_settings(**site.settings)
    return site


def tap(order, status="delivered", ago=0, clock=0, **more):
    """`clock` is by how many seconds the phone's is ahead."""
    at = 1000 * (time.time() - ago + clock)
    return {"id": uuid.uuid4().hex, "at": at, "order_id": order, "status": status, **more}


def sync(client, link, *taps, clock=0):
    return client.post(f"{link}sync", json={"sent_at": 1000 * (time.time() + clock), "taps": list(taps)})
