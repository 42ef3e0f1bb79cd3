"""Placing the rows of a day's tables, and the record of how that went."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from ....schemas.settings import Settings
from ...common.http_client import without_secrets
from ...common.run_log import doing
from ...geo.addresses.parsing import parse
from ..columns import Columns
from .answers import AnswerFile, address_key
from .book import AddressBook, Placement, PlaceQuery, order_queries

_NOT_LOOKED_FOR = Placement()


def can_place(settings: Settings) -> bool:
    return bool(settings.places or settings.geocoder.service)


class Placer:
    """Unless `send`, no address goes to the geocoding service."""

    def __init__(self, settings: Settings, date: dt.date, *, send: bool) -> None:
        self._settings, self._date, self._send = settings, date, send
        self._orders: dict[int, tuple[PlaceQuery, Placement]] = {}
        self._credits: set[str] = set()
        self._unsent: set[tuple[str, ...]] = set()
        self.has_unsent_depots = False

    @cached_property
    def book(self) -> AddressBook | None:
        if not self._settings.places:
            return None
        doing("Reading the address book")
        return AddressBook(self._settings.places, self._settings, self._date)

    def orders(self, columns: Columns, printed: pd.Series, is_due: pd.Series) -> pd.DataFrame:
        """A column for each field of Placement. Only the addresses of orders that are due are sent."""
        if not can_place(self._settings):
            return _frame([_NOT_LOOKED_FOR] * len(columns.rows), columns.rows)
        queries = order_queries(columns, printed)
        has_own = columns.filled("lat").notna() | columns.filled("lon").notna()
        placements = self._placed(queries, has_own.tolist(), is_due.tolist(), want_usual_values=True)
        self._orders = dict(zip(columns.rows, zip(queries, placements, strict=True), strict=True))
        return _frame(placements, columns.rows)

    def senders(
        self, rows: pd.Index, ids: pd.Series, addresses: pd.Series, has_own: pd.Series, is_due: pd.Series
    ) -> pd.DataFrame:
        """Where shipments are collected. One that is not found is listed in place of its order's door."""
        has_own = has_own | (ids.isna() & addresses.isna())
        if not can_place(self._settings) or has_own.all():
            return _frame([_NOT_LOOKED_FOR] * len(rows), rows)
        queries = _queries(ids.fillna(""), addresses)
        placements = self._placed(queries, has_own.tolist(), is_due.tolist(), want_usual_values=False)
        self._orders |= {
            row: (q, p) for row, q, p in zip(rows, queries, placements, strict=True) if p.problem
        }
        return _frame(placements, rows)

    def depots(self, columns: Columns, ids: pd.Series) -> pd.DataFrame:
        """A depot's id is looked for among the book's location ids."""
        has_own = columns.filled("depot_lat").notna() | columns.filled("depot_lon").notna()
        placed = self._of_vehicles(ids, columns.filled("depot_address"), has_own)
        self.has_unsent_depots = any(placed["is_unsent"])
        return placed

    def ends(self, columns: Columns, is_known: pd.Series) -> pd.DataFrame:
        ids, addresses = columns.text("end_id"), columns.filled("end_address")
        return self._of_vehicles(ids.fillna(""), addresses, is_known | (ids.isna() & addresses.isna()))

    def warnings(self) -> list[str]:
        url = without_secrets(self._settings.geocoder.url or "")
        unsent = (
            f"{len(self._unsent):,} address(es) would be sent to the geocoding service at {url}. "
            "A check or a dry run sends none, so those orders have no point yet, and no vehicle ends there."
        )
        return [unsent] * bool(self._unsent)

    def record(self, orders: pd.DataFrame, rejected: pd.DataFrame) -> dict[str, Any]:
        """For `Day.validation`."""
        lost = rejected.loc[rejected["reason"] == "bad_location"] if self._orders else rejected.iloc[:0]
        unplaced = [
            {
                "order_id": order_id,
                "address": query.addresses[0] if query.addresses else None,
                "location_id": query.location_id or None,
                "nearest": list(placement.nearest),
                "is_unsent": placement.is_unsent,
            }
            for order_id, row in zip(lost["order_id"], lost["row"], strict=True)
            for query, placement in [self._orders[row]]
            if placement.problem
        ]
        return {
            "placed_by": dict(Counter(orders["placed_by"].dropna())),
            "unplaced": unplaced,
            "credits": sorted(self._credits),
        }

    def _of_vehicles(self, ids: pd.Series, addresses: pd.Series, has_own: pd.Series) -> pd.DataFrame:
        if not can_place(self._settings) or has_own.all():
            return _frame([_NOT_LOOKED_FOR] * len(ids), ids.index)
        queries = _queries(ids, addresses)
        placements = self._placed(queries, has_own.tolist(), [True] * len(ids), want_usual_values=False)
        return _frame([replace(p, problem=None) if p.is_unsent else p for p in placements], ids.index)

    def _placed(
        self,
        queries: Sequence[PlaceQuery],
        has_own: Sequence[bool],
        is_due: Sequence[bool],
        *,
        want_usual_values: bool,
    ) -> list[Placement]:
        rows = list(zip(queries, has_own, is_due, strict=True))
        wants_all = want_usual_values and self.book and self.book.has_usual_values
        asked = {query for query, own, _ in rows if wants_all or not own}
        in_the_book = self.book.look_up(asked) if self.book and asked else {}
        # A matrix knows places by name, so a row without a point lacks nothing.
        needy = [query for query, own, due in rows if due and not own and not self._settings.matrix]
        lacking = [query for query in dict.fromkeys(needy) if query not in in_the_book]
        found = in_the_book | self._beyond_the_book(lacking)

        def placement(query: PlaceQuery, own: bool) -> Placement:
            entry = (in_the_book if own else found).get(query, _NOT_LOOKED_FOR)
            if own:  # it needs no point, but a row that cannot be read may hold its window
                problem = entry.problem if wants_all and not entry.nearest else None
                entry = replace(
                    entry, by="coordinates", lat=None, lon=None, at=None, problem=problem, credit=None
                )
            if entry.problem:
                name = repr(query.addresses[0][:200]) if query.addresses else f"The id {query.location_id!r}"
                return replace(entry, problem=None if self._settings.matrix else f"{name} {entry.problem}")
            return entry

        placements = [placement(query, own) for query, own, _ in rows]
        self._credits |= {each.credit for each in placements if each.credit}
        return placements

    def _beyond_the_book(self, queries: Collection[PlaceQuery]) -> dict[PlaceQuery, Placement]:
        texts = {query: query.addresses[-1] for query in queries if query.addresses}
        answers = self._geocoded(list(texts.values()))
        lost = [text for text in texts.values() if not answers.get(text, _NOT_LOOKED_FOR).by]
        nearest = self.book.nearest(lost) if self.book else {}
        absent = "is not in the address book." if self.book else "has no address with a house number."
        found = {}
        for query in (each for each in queries if each.addresses or each.location_id):
            text = texts.get(query, "")
            found[query] = entry = answers.get(text, Placement(problem=absent))
            if not (entry.by or entry.is_unsent):
                near = tuple(nearest.get(text, ()))
                hint = f" Nearest in the book: {'; '.join(map(repr, near))}." if near else ""
                problem = f"{entry.problem}{hint} Correct it, or add it to the address book with its point."
                found[query] = replace(entry, problem=problem, nearest=near)
        return found

    def _geocoded(self, texts: Sequence[str]) -> Mapping[str, Placement]:
        if not self._settings.geocoder.service or not (texts := [t for t in texts if parse(t).number]):
            return {}
        answers = AnswerFile(self._settings).look_up(texts, self._date, send=self._send)
        self._unsent |= {address_key(text) for text, answer in answers.items() if answer.is_unsent}
        return answers


def _queries(ids: pd.Series, addresses: pd.Series) -> list[PlaceQuery]:
    rows = zip(ids, addresses.fillna(""), strict=True)
    return [PlaceQuery(key, (text,) if text else ()) for key, text in rows]


def _frame(placements: Sequence[Placement], rows: pd.Index) -> pd.DataFrame:
    frame = pd.DataFrame(list(map(vars, placements)), rows, list(vars(_NOT_LOOKED_FOR)), object)
    numbers, texts = ("lat", "lon", "service_min"), ("by", "at", "problem", "location_id", "note")
    return frame.astype(dict.fromkeys(numbers, "float64") | dict.fromkeys(texts, "str"))
