"""The geocoder's answers, in a CSV file that a user can correct, so that an address is sent once."""

import datetime as dt
import hashlib
from collections.abc import Generator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from filelock import FileLock
from platformdirs import user_data_path

from ....schemas.columns import PLACES
from ....schemas.errors import InputError
from ....schemas.settings import Settings
from ...common.http_client import without_secrets
from ...common.run_log import doing
from ...common.safe_csv import to_csv
from ...geo.addresses.geocoder import GeocoderDownError, GeocodingService
from ...geo.addresses.parsing import parse
from ...geo.addresses.spelling import folded, words_of
from ..cells.dates import date_order, parse_stamp
from ..findings import log
from ..grid.grid import TableRequest
from ..reading import read_required_table
from .book import Placement

Row = dict[str, Any]

_HEADERS = ("address", "lat", "lon", "found", "last_used")
_SAVED_EVERY = 20  # answers, which is all that a killed run loses


class AnswerFile:
    """A row without a point is an address for which the service had no house."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self.path = settings, settings.geocoder.answers or _usual_path(settings)

    def look_up(self, addresses: Sequence[str], date: dt.date, *, send: bool) -> dict[str, Placement]:
        """Unless `send`, neither the service nor the file is touched."""
        keys = {address: address_key(address) for address in addresses}
        if not send:
            rows = _by_key(self._read())
            unsent = Placement(problem="would be sent to the geocoding service.", is_unsent=True)
            return {text: self._placement(rows[key]) if key in rows else unsent for text, key in keys.items()}
        with self._alone():  # which also makes the runs of a backfill keep to one pace
            kept = self._read()
            known = _by_key(kept)
            new = {key: text for text, key in reversed(keys.items()) if key not in known}
            failure = self._send(list(new.values())[::-1], kept, date) if new else ""
            rows = _by_key(kept)
            for key in rows.keys() & keys.values():
                rows[key]["last_used"] = str(max(date, _last_used(rows[key])))
            self._write(kept)
        if failure:
            log.warning(f"{failure} Addresses left without an answer: {len(new.keys() - rows.keys()):,}.")
        lost = Placement(problem=f"has no point yet. {failure} The next run asks again.")
        return {text: self._placement(rows[key]) if key in rows else lost for text, key in keys.items()}

    def forget(self, before: dt.date, *, dry_run: bool) -> int:
        if not self.path.exists():
            return 0
        with self._alone():
            rows = self._read()
            kept = [row for row in rows if _last_used(row) >= before]
            if not dry_run and len(kept) < len(rows):
                self._write(kept)
        return len(rows) - len(kept)

    def _send(self, addresses: Sequence[str], rows: list[Row], date: dt.date) -> str:
        """Add the answers to `rows`. Gives why it stopped early, if it did."""
        settings = self._settings.geocoder
        last_asked = self.path.stat().st_mtime if self.path.exists() else 0
        self._write(rows)  # if the answers cannot be kept, nothing is sent
        with closing(GeocodingService(settings, last_asked)) as service:
            try:
                for count, address in enumerate(addresses[: settings.max_requests], 1):
                    doing(f"Asking the geocoding service for address {count:,} of {len(addresses):,}")
                    answer = service.ask(address)
                    cells = address, *(answer.point or (None, None)), answer.found, str(date)
                    rows.append(dict(zip(_HEADERS, cells, strict=True)))
                    if count % _SAVED_EVERY == 0:
                        self._write(rows)
            except GeocoderDownError as error:
                return str(error)
            finally:
                self._write(rows)
        is_cut = len(addresses) > settings.max_requests
        return f"max_requests under [geocoder] allows {settings.max_requests:,} at once." * is_cut

    def _placement(self, row: Row) -> Placement:
        if row["lat"] is None:
            return Placement(problem=f"was geocoded, with the answer {row['found'] or 'no house'!r}.")
        service = without_secrets(self._settings.geocoder.url or "")
        credit = f"Geocoded by {service}, with data © OpenStreetMap contributors or its other sources"
        return Placement("geocoder", row["lat"], row["lon"], row["found"] or row["address"], credit=credit)

    @contextmanager
    def _alone(self) -> Generator[None]:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(self.path.with_name(f".{self.path.name}.lock")):
                yield
        except OSError as error:
            raise InputError(
                f"Cannot keep the geocoder's answers in {self.path}: {error.strerror}. "
                "Close the file if it is open, or set answers under [geocoder]."
            ) from None

    def _read(self) -> list[Row]:
        """However a spreadsheet has saved it, and with any column that the user has added."""
        if not self.path.exists() or not self.path.stat().st_size:
            return []
        request = TableRequest(PLACES, self._settings.model_copy(update={"columns": {}}))
        columns = read_required_table(str(self.path), request)
        columns.require("address", "lat", "lon")
        columns.refuse_faults()
        cells = {name: columns.text(name) for name in _HEADERS}
        cells["last_used"] = _in_iso(cells["last_used"], request)
        has_point = columns.filled("lat").notna() | columns.filled("lon").notna()
        for name in ("lat", "lon"):
            cells[name] = columns.numbers(name)
            remedy = "is not a number of degrees. Correct it, or delete the row"
            columns.refuse_where(name, has_point & columns.out_of_range(name), remedy)
        for position, header in enumerate(columns.grid.headers):
            if position not in columns.matches or columns.matches[position].column not in _HEADERS:
                cells[header] = columns.grid.text.loc[:, position]
        values = (each.astype(object).where(each.notna(), None) for each in cells.values())
        return [dict(zip(cells, row, strict=True)) for row in zip(*values, strict=True)]

    def _write(self, rows: Sequence[Row]) -> None:
        headers = dict.fromkeys((*_HEADERS, *(rows[0] if rows else ())))
        aside = self.path.with_name(f".{self.path.name}.new")
        aside.write_bytes(to_csv(pa.table({name: [row.get(name) for row in rows] for name in headers})))
        aside.replace(self.path)


def _usual_path(settings: Settings) -> Path:
    if "://" not in settings.out:
        return Path(settings.out, "geocoded.csv")
    site = hashlib.sha256(without_secrets(settings.out).encode()).hexdigest()[:12]
    return user_data_path("vrpmd") / f"geocoded-{site}.csv"


def forget_answers(settings: Settings, before: dt.date, *, dry_run: bool) -> int:
    return AnswerFile(settings).forget(before, dry_run=dry_run)


def address_key(address: str) -> tuple[str, ...]:
    """Equal for addresses that differ only in case, spacing and punctuation outside the house number."""
    return parse(address).number, *words_of(folded(address))


def _by_key(rows: Sequence[Row]) -> dict[tuple[str, ...], Row]:
    return {address_key(row["address"] or ""): row for row in rows}


def _in_iso(dates: pd.Series, request: TableRequest) -> pd.Series:
    """A spreadsheet may have rewritten the dates. Only the whole column can tell day from month."""
    stamps = {cell: stamp for cell in dates.dropna().unique() if (stamp := parse_stamp(cell))}
    with suppress(InputError):
        order = date_order("last_used", stamps, request)
        return dates.replace({cell: str(stamp.days[order]) for cell, stamp in stamps.items()})
    return dates


def _last_used(row: Row) -> dt.date:
    """In doubt it is the earlier date, so that prune errs safely."""
    stamp = parse_stamp(row["last_used"] or "")
    return min(filter(None, stamp.days.values()), default=dt.date.min) if stamp else dt.date.min
