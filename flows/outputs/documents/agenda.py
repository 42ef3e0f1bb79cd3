"""A vehicle's steps in words, as the lines that the sheet, the phone page and the report all show.

Every line has `kind`, `trip`, `point` and `span`. A stop has `parcels`, and any other line a `heading`.
"""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from .changes import marks, was
from .view import PlanView, Row
from .wording import Load, Window, Wording, amounts, in_units, joined

_LONG_WAIT_S = 15 * 60
_SAME_STOP = ("kind", "state", "point", "recipient", "address", "phone", "window_start", "window_end")


def agenda(steps: Sequence[Row], van: str, view: PlanView, say: Wording) -> Iterator[Row]:
    """Consecutive orders that one recipient signs for are one line."""
    parcels: list[Row] = []
    unwanted = [order for order, vehicle in view.aboard.items() if vehicle == van]
    for index, step in enumerate(steps):
        kind, is_ahead = step["kind"], not view.now or step["end"] > view.now.timestamp()
        if "sequence" in step:
            parcels.append(step)
            if not (steps[index + 1 :] and _same_stop(step, steps[index + 1])):
                yield _stop(parcels, steps, say)
                parcels = []
        elif kind in ("reload", "end"):
            yield _at_base(step, steps, unwanted * is_ahead, view.ends.get(van), say)
            unwanted *= not is_ahead
        elif kind == "break" or (kind == "wait" and is_ahead and step["end"] - step["start"] >= _LONG_WAIT_S):
            heading = f"{say(f'pause_{kind}')} {say.window(step['start'], step['end'])}"
            where = say("at_depot") * (step["after"]["kind"] == "reload")
            yield _line(
                step,
                heading=heading,
                text=say("at_stop", stop=step["at"]["sequence"]) if step["at"] else where,
            )


def is_to_load(step: Row) -> bool:
    """It is still to be delivered, and comes from the depot."""
    is_open = step["kind"] == "deliver" and step["state"] == "planned"
    return is_open and not (step.get("from_sequence") or step["stays_aboard"] or _is_pickup(step))


def windows(parcel: Row) -> list[Window]:
    """The window in which it is served, and then the customer's others."""
    others = [(each["start"], each["end"]) for each in parcel.get("other_windows") or ()]
    instants = [(a and int(a.timestamp()), b and int(b.timestamp())) for a, b in others]
    return [(parcel["window_start"], parcel["window_end"]), *instants]


def collected(parcels: Iterable[Row]) -> Load:
    """What goes back to the depot."""
    return {unit: value for unit, value in _total(parcels, "pickup").items() if value}


def progress(parcel: Row, say: Wording) -> str:
    """Blank while the parcel is still to do."""
    state = parcel["state"]
    if parcel["kind"] == "collect" and state not in ("planned", "assumed"):
        return say("state_not_collected" if state == "failed" else "state_collected")
    return "" if state == "planned" else say.code("state", state)


def intervals(stops: Iterable[Row], view: PlanView, say: Wording) -> str:
    """What the stops' intervals claim, and where their width comes from. Blank if they have none."""
    meaning = f"{say('interval_meaning')} {say.spreads(view.kpis.get('forecast_source'))}"
    return meaning * any(stop["interval"] for stop in stops)


def numbers(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}–{last}"


def _line(step: Row, **words: object) -> Row:
    return {name: step[name] for name in ("kind", "trip", "point")} | {
        "span": (step["start"], step["end"]),
        **words,
    }


def _stop(parcels: Sequence[Row], steps: Sequence[Row], say: Wording) -> Row:
    first, last = parcels[0], parcels[-1]
    is_open, is_reported = first["state"] == "planned", first["state"] not in ("planned", "assumed")
    # Of a reported stop only the report's time is known. The others are reckoned from it.
    time = say.clock((is_reported and last["reported_at"]) or first["start"])
    arrival = say.clock(first["arrival"])
    low, high = last.get("eta_low"), last.get("eta_high")
    return _line(
        first,
        span=(first["start"], last["end"]),
        sequences=(first["sequence"], last["sequence"]),
        number=numbers(first["sequence"], last["sequence"]),
        state=first["state"],
        progress=progress(first, say),
        time=time,
        arrival=say("arrive", time=arrival) if is_open and arrival != time else "",
        late=say.late(max(parcel.get("late_s") or 0 for parcel in parcels)),
        was=was(parcels, say),
        windows=say.windows(windows(first)),
        interval=say.interval((low, high)) if low and high and is_open else "",
        recipient=first.get("recipient") or "",
        phone=first.get("phone") or "",
        address=first["address"] or "",
        where=_where(first),
        notes=list(dict.fromkeys(parcel["note"] for parcel in parcels if parcel.get("note"))),
        marks=marks(parcels, say),
        task=_task(parcels, steps, say),
        load=amounts(_total(parcel for parcel in parcels if not _is_pickup(parcel))),
        parcels=[
            {
                "order_id": parcel["order_id"],
                "part": parcel.get("part"),
                "name": say.order(parcel),
                "load": "" if _is_pickup(parcel) else in_units(parcel["demand"]),
                "is_taken": parcel["kind"] == "collect" or _is_pickup(parcel),
                "reported_at": parcel["reported_at"] if is_reported else None,
                "known_until": parcel["known_until"],
            }
            for parcel in parcels
        ],
    )


def _task(parcels: Sequence[Row], steps: Sequence[Row], say: Wording) -> str:
    """What sets a stop apart from the delivery of parcels from the depot."""
    if parcels[0]["kind"] == "collect":
        here = {parcel["sequence"] for parcel in parcels}
        goals = ", ".join(str(step["sequence"]) for step in steps if step.get("from_sequence") in here)
        task = say("collect_for", stops=goals) if goals else say("collect", load="").strip()
        spot = parcels[0]["spot"]
        return joined(task, spot and spot.vehicle_id and say("rescue", vehicle=spot.vehicle_id))
    origins = ", ".join(str(parcel["from_sequence"]) for parcel in parcels if parcel.get("from_sequence"))
    return joined(origins and say("collected_at", stops=origins), say.collect(collected(parcels)))


def _at_base(
    step: Row,
    steps: Sequence[Row],
    unwanted: Sequence[str],
    end: tuple[str | None, object] | None,
    say: Wording,
) -> Row:
    """A reload or the day's end: what comes out of the vehicle, and what goes in."""
    is_reload, time = step["kind"] == "reload", say.clock(step["arrival"])
    served = [
        each for each in steps if each["kind"] == "deliver" and each["trip"] == step["trip"] - is_reload
    ]
    load = collected(parcel for parcel in served if parcel["state"] != "failed")
    failed = [say.order(each) for each in served if each["state"] == "failed" and not _is_pickup(each)]
    tasks = [
        say("hand_in", load=in_units(load)) if load else "",
        say("hand_back", orders=", ".join([*failed, *unwanted])) if failed or unwanted else "",
    ]
    if is_reload:
        trip = [each for each in steps if "sequence" in each and each["trip"] == step["trip"]]
        leave = say.clock(max(step["end"], trip[0]["trip_departure"]))
        heading = say("reload_heading", trip=step["trip"], back=time, leave=leave)
        if parcels := list(filter(is_to_load, trip)):
            tasks.append(
                say("load_up", what=joined(say.orders(len(parcels)), in_units(_total(parcels)), by=", "))
            )
    elif end:
        heading = say("end_at", place=end[0] or _coordinates(step), time=time)
    else:
        heading = say("back_at", time=time)
    return _line(step, heading=heading, text=joined(*tasks, by=" "))


def _where(parcel: Row) -> str:
    """The address, or failing that the coordinates, or the place's name in the matrix."""
    place = parcel["location_id"] if parcel["location_id"] != parcel["order_id"] else None
    return parcel["address"] or _coordinates(parcel) or place or ""


def _coordinates(step: Row) -> str:
    return "{1:.5f}, {0:.5f}".format(*step["point"]) if step["point"] else ""


def _total(parcels: Iterable[Row], column: str = "demand") -> Load:
    load: dict[str, Decimal] = {}
    for parcel in parcels:
        for unit, value in parcel.get(column, {}).items():
            load[unit] = load.get(unit, 0) + value
    return load


def _is_pickup(parcel: Row) -> bool:
    """Nothing is delivered, and something is taken back."""
    return any(parcel.get("pickup", {}).values()) and not any(parcel["demand"].values())


def _same_stop(before: Row, step: Row) -> bool:
    if any(before.get(name) != step.get(name) for name in _SAME_STOP):
        return False
    return not step["leg_s"] and bool(step["point"] or before["location_id"] == step["location_id"])
