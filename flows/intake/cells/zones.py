"""Time zones named in a header or a cell."""

import datetime as dt
import re
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

# People write CET or EST all year for the clock on the wall there, so these stand for regions.
_REGIONS = {
    "kst|한국시간|한국시각": "Asia/Seoul",
    "jst": "Asia/Tokyo",
    "hkt": "Asia/Hong_Kong",
    "sgt": "Asia/Singapore",
    "cet|cest|mez|mesz": "Europe/Berlin",
    "eet|eest": "Europe/Athens",
    "est|edt|et": "America/New_York",
    "cdt|ct": "America/Chicago",
    "mdt|mt": "America/Denver",
    "pst|pdt|pt": "America/Los_Angeles",
    "aest|aedt": "Australia/Sydney",
    "awst": "Australia/Perth",
    "nzst|nzdt": "Pacific/Auckland",
}
_SEVERAL_REGIONS = "cst|mst|ist|bst|ast"
_AREAS = "africa|america|asia|atlantic|australia|europe|indian|pacific|etc"
_UTC = r"(?:utc|gmt|zulu)(?:\s*([+-])\s*(\d\d?)(?::?(\d\d))?)?"
_NAME = rf"{_UTC}|(?:{_AREAS})(?:/[\w+-]+)+|local(?: time)?|{_SEVERAL_REGIONS}|{'|'.join(_REGIONS)}"
_GAP = r"[\s_,.-]{0,3}[(\[]\s?|[\s_,.-]{1,3}(?:in[ _])?|(?<=\d)|(?-i:(?<=[a-z가-힣])(?=[A-Z]))"
_AT_THE_END = re.compile(rf"(?:{_GAP})(?P<zone>{_NAME})\s?[)\]]?$", re.IGNORECASE)
_ELSEWHERE = re.compile(rf"(?<![a-z])(?P<zone>{_UTC}|kst)(?![a-z])[\s_]*", re.IGNORECASE)


def split_zone(text: str) -> tuple[str, str | None]:
    """The text without the zone that it names, and that name."""
    found = _AT_THE_END.search(text) or _ELSEWHERE.search(text)
    return (text[: found.start()] + text[found.end() :], found["zone"]) if found else (text, None)


@cache
def zone_called(name: str, site: ZoneInfo) -> dt.tzinfo | None:
    """None if the name, like CST, could be several zones of which none is the site's."""
    plain = name.lower()
    if offset := re.fullmatch(_UTC, plain):
        shift = dt.timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        return None if shift.days else dt.timezone(-shift if offset[1] == "-" else shift)
    year = dt.datetime.now(site).year
    if plain.startswith("local") or name.upper() in {site.tzname(dt.datetime(year, m, 1)) for m in (1, 7)}:
        return site
    key = next((region for names, region in _REGIONS.items() if plain in names.split("|")), None)
    try:
        return ZoneInfo(key or name) if key or "/" in name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
