"""`drivers/<vehicle>.html`: one driver's day for a phone, which records what was delivered."""

import re

from .....schemas.settings.sections import DocumentSettings
from .. import navigation
from ..view import Row
from ..wording import Wording
from .pages import render_page

_SCRIPT_LABELS = (
    *("state_delivered", "state_failed", "state_collected", "state_not_collected", "recorded", "unsent"),
    *(
        "all_saved",
        "queued",
        "all_sent",
        "tap_delivered",
        "tap_collected",
        "tap_failed",
        "undo",
        "try_again",
        "all",
    ),
)
_BETWEEN_NUMBERS = re.compile(r"\s/\s|[,;|\n]")
_NUMBER = re.compile(r"\+?\(?\d[\d ()./-]{4,}\d", re.ASCII)


def render_phone_page(day: Row, say: Wording, settings: DocumentSettings) -> bytes:
    app = "geo" if settings.navigation == "none" else settings.navigation
    # What only the clock took as done is still the driver's to report.
    assumed = [stop for stop in day["done"] if stop["state"] == "assumed"]
    return render_page(
        "phone/phone.html.j2",
        say,
        styles=("phone/phone.css",),
        scripts=("phone/record.js", "phone/phone.js"),
        for_phones=True,
        day=day,
        ahead=assumed + day["ahead"],
        done=[stop for stop in day["done"] if stop["state"] != "assumed"],
        loading={trip["trip"]: trip["parcels"] for trip in day["loading"]},
        directions=lambda line: [(say(key), url) for key, url in _directions(line, app).items() if url],
        dialable=dialable,
        data={
            **{name: day[name] for name in ("site", "vehicle", "span")},
            "news": day["news_ids"] if day["news"] else [],
            "date": say.date.isoformat(),
            "zone": str(say.zone),
            "file": f"progress-{say.date}-{day['file_name']}.csv",
            "labels": {key: say.labels[key] for key in _SCRIPT_LABELS},
        },
    )


def dialable(phone: str | None) -> list[tuple[str, str | None]]:
    """Each part of a phone cell as it was written, with its `tel:` link if it holds a number."""
    parts = filter(None, map(str.strip, _BETWEEN_NUMBERS.split(phone or "")))
    return [(part, _tel(match[0]) if (match := _NUMBER.search(part)) else None) for part in parts]


def _tel(number: str) -> str:
    # In +44 (0)20, the 0 is only dialled from inside the country.
    return "tel:" + re.sub(r"[^\d+]", "", number.replace("(0)", "") if number[0] == "+" else number)


def _directions(line: Row, app: str) -> dict[str, str | None]:
    name = str(line["sequences"][0]) if "parcels" in line else "End" if line["kind"] == "end" else "Depot"
    return {
        label: navigation.link(each, None, [(name, line["point"])])
        or (navigation.search(each, line["address"]) if line.get("address") else None)
        for label, each in (("navigate", app), ("apple_maps", "apple"))
    }
