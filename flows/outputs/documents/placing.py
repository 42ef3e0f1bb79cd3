"""How the orders got their points, on a day that has an address book or a geocoder."""

from collections import Counter
from typing import NamedTuple

from .rows import rows
from .view import PlanView
from .wording import Wording

_COLUMNS = ("order_id", "address", "location_id", "placed_by", "placed_at")
# What is most worth a second look comes first.
_LOOKED_UP = ("geocoder", "address_book", "location_id")


class Placing(NamedTuple):
    counts: str
    looked_up: list[tuple[str, str, str, str]]  # the order, what it said, how it was placed, and where


def placing(view: PlanView, say: Wording) -> Placing | None:
    columns = [name for name in view.stops.column_names if name in _COLUMNS]
    placed = [order for order in rows(view.stops.select(columns)) if order.get("placed_by")]
    counts = {say.code("placed", how): n for how, n in Counter(o["placed_by"] for o in placed).most_common()}
    if view.unplaced is not None and view.unplaced.num_rows:
        counts[say("unplaced")] = view.unplaced.num_rows
    if not counts:
        return None
    return Placing(
        " ".join(f"{how}: {count:,}." for how, count in counts.items()),
        [
            (o["order_id"], o["address"] or o["location_id"], say.code("placed", how), o["placed_at"])
            for how in _LOOKED_UP
            for o in placed
            if o["placed_by"] == how
        ],
    )
