"""One driver's day, made fit for paper: the JSON that sheet.typ lays out."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import zxingcpp

from .. import navigation
from ..agenda import numbers
from ..view import Row
from ..wording import Wording, joined
from .sketch import sketch

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_WORD = re.compile(r"\S{5,}")
_TIME_WIDTH, _LOAD_WIDTH = 54, 55


def sheet_content(day: Row, link: str | None, say: Wording, app: str) -> Row:
    """The driver's link takes the place of the navigation codes, since its page navigates."""
    left = [line for line in day["ahead"] if "parcels" in line]
    widths = _widths(left + day["done"])
    blocks = list(_blocks(day, say, "none" if link else app, widths["orders"]))
    if day["done"]:
        blocks.append({"band": {"kind": "done", "heading": say("already_done")}})
        blocks += [{"code": None, "stops": [_stop(stop, widths["orders"])]} for stop in day["done"]]
    orders = say.orders(len({parcel["name"] for stop in left for parcel in stop["parcels"]}))
    start = joined(day["begins"], printable(day["depot_id"], 80), by="\n")
    return {name: day[name] for name in ("intervals", "travel", "notice")} | {
        "vehicle": printable(day["vehicle"], 75),
        "driver": printable(day["driver"]),
        "facts": [
            (say("departure"), day["departure"], start),
            (say("finish"), day["finish"], day["distance"]),
            (say("stops_left" if day["done"] else "stops"), str(len(left)), orders),
        ],
        "loads": [(printable(text), share) for text, share in day["loads"]],
        "map": sketch(day["done"] + left, day["path"], day["depot"]),
        "link": link and _qr_code(link),
        "news": [printable(text) for text in (*day["news"], day["assumed"]) if text],
        "codes": any(block.get("code") for block in blocks),
        "widths": [widths["orders"], widths["load"]],
        "blocks": blocks,
        "loading": [
            trip
            | {
                "name": say("trip_n", n=trip["trip"]) if day["trips"] > 1 else "",
                "parcels": [
                    (n, printable(name, widths["orders"]), _load(load, ", "))
                    for n, name, load in trip["parcels"]
                ],
            }
            for trip in day["loading"]
        ],
    }


def printable(text: str | None, room: float = 90) -> str:
    """Text without control characters, in which a word wider than `room` can break."""

    def breakable(match: re.Match[str]) -> str:
        word = match[0]
        return "\u200b".join(re.findall(".{1,4}", word)) if _width(word) > room else word

    text = _CONTROLS.sub(" ", unicodedata.normalize("NFC", (text or "").replace("\r\n", "\n")))
    return _WORD.sub(breakable, text).strip()


@lru_cache(4096)
def _width(text: str) -> float:
    """Roughly the points that text takes in a table cell."""
    return sum(8.5 if ord(c) > 0x1100 else 7 if c in "MWmw@%" else 5.6 if c.isupper() else 4.4 for c in text)


def _widths(stops: Sequence[Row]) -> dict[str, float]:
    """The points that order ids and loads need. Long ids wrap, unless no address needs the room."""
    widest = 100 if any(stop["address"] for stop in stops) else 145
    names = [_width(parcel["name"]) for stop in stops for parcel in stop["parcels"]]
    loads = [_width(text) for stop in stops for text in stop["load"]]
    return {"orders": min(max(36, *names), widest), "load": min(max([24, *loads]), _LOAD_WIDTH)}


def _blocks(day: Row, say: Wording, app: str, id_width: float) -> Iterator[Row]:
    """A band for each pause, and the stops in runs that share a QR code."""
    first = next((line for line in day["ahead"] if "parcels" in line), {})
    before = [stop["point"] for stop in day["done"] if stop["trip"] == first.get("trip")]
    origin = before[-1] if before else day["depot"]
    for run in _runs(day["ahead"], navigation.STOPS_PER_CODE[app]):
        first, last = run[0], run[-1]
        if "heading" in first:
            words = {"heading": printable(first["heading"]), "words": printable(first["text"])}
            yield {"band": {"kind": first["kind"], "trip": first["trip"], **words}}
            origin = day["depot"] if first["kind"] == "reload" else origin
            continue
        url = navigation.link(app, origin, [(str(stop["sequences"][0]), stop["point"]) for stop in run])
        caption = say("scan_for", stops=numbers(first["sequences"][0], last["sequences"][1]))
        code = url and _qr_code(url) | {"caption": caption}
        yield {"code": code, "stops": [_stop(stop, id_width) for stop in run]}
        origin = last["point"]


def _runs(lines: Sequence[Row], longest: int) -> list[list[Row]]:
    """A pause stands alone, and so does a stop that has no coordinates."""
    runs: list[list[Row]] = []
    for line in lines:
        run = runs[-1] if runs else []
        if 0 < len(run) < longest and all("parcels" in x and x["point"] for x in (run[-1], line)):
            run.append(line)
        else:
            runs.append([line])
    return runs


def _stop(stop: Row, id_width: float) -> Row:
    texts = {
        **{name: printable(stop[name]) for name in ("recipient", "phone", "where", "task")},
        "note": printable("\n".join(stop["notes"])),
        "orders": "\n".join(printable(parcel["name"], id_width) for parcel in stop["parcels"]),
    }
    window, load = joined(stop["arrival"], *stop["windows"], by="\n"), _load(stop["load"])
    beside = (joined(stop["late"], stop["was"], window, by="\n"), texts["orders"], load)
    rooms = zip(beside, (_TIME_WIDTH, id_width, _LOAD_WIDTH), strict=True)
    fits = all("\n" not in text and _width(text) <= room for text, room in rooms)
    return texts | {
        **{name: stop[name] for name in ("number", "time", "late", "was", "progress")},
        "window": window,
        "interval": stop["interval"].replace("–", "–\n"),
        "load": load,
        "marks": list(map(printable, stop["marks"])),
        "lines": (lines := sum(text.count("\n") + len(text) / 25 for text in texts.values())),
        "is_short": fits and lines < 10,  # the name and the address set the row's height
    }


def _load(amounts: Sequence[str], between: str = "\n") -> str:
    return between.join(printable(text, _LOAD_WIDTH) for text in amounts)


def _qr_code(url: str) -> Row:
    """A pixel for each module, without a margin."""
    code = zxingcpp.create_barcode(url, zxingcpp.BarcodeFormat.QRCode, ec_level="L")
    pixels = np.asarray(code.to_image(add_quiet_zones=False))
    return {"url": url, "size": len(pixels), "pixels": pixels.ravel().tolist()}
