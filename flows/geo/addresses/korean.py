"""Korean addresses, which run from the province to the building's number, and then to the flat."""

import re
from dataclasses import dataclass

from .flats import flat_key
from .spelling import Words, words_of

_CITIES = "서울|부산|대구|인천|광주|대전|울산|세종"
_PROVINCES = {
    "경기": "경기도",
    "강원": "강원특별자치도|강원도",
    "충북": "충청북도",
    "충남": "충청남도",
    "전북": "전북특별자치도|전라북도",
    "전남": "전라남도",
    "경북": "경상북도",
    "경남": "경상남도",
    "제주": "제주특별자치도|제주도",
}
_SHORT = {name: short for short, names in _PROVINCES.items() for name in names.split("|")}
# A short name also begins roads and districts (세종대로, 부산진구), and 광주시 is a town of 경기.
_PROVINCE = re.compile(
    rf"({'|'.join(_SHORT)})|({_CITIES})\s*(?:특별자치시|특별시|광역시)"
    rf"|(?!광주시(?!\s*[가-힣]+구)|부산진구|제주시)({_CITIES}|{'|'.join(_PROVINCES)})시?(?=\s|[가-힣]+?[시군구])"
)
# A number that 길 follows is part of the road's name, and one that 동, 호 or 층 follows is the flat's.
_BUILDING = re.compile(
    r"(?<=[로길동리가])[\s,]*(지하|산)?\s*(\d+)(?:\s*[-의]\s*(\d+))?(?![\d.-])"
    r"(?![동호층가로]|\s+[동호층가로](?![가-힣])|\s*(?:번\s*)?[가-힣]{0,2}길\s*(?:지하|\d|,|$))(?:\s*번지|번)?"
)
_POSTCODE = re.compile(r"(?:우편번호|우\s*,)?[\s,:]*(?<![\d-])(\d{5})(?![\d동호-])")
_COUNTRY = re.compile("대한민국|^한국(?= )|(?:south |republic of )?korea")
_STRAY_NUMBER = re.compile(r"[\s,/~-]*(?:\d{1,3}|[a-z])(?:$|[\s,]+(?![\s동호층]))|-|~")
_NEIGHBOURHOOD = re.compile(r"[가-힣][가-힣\d]*동(?:\d가)?")


@dataclass(frozen=True)
class KoreanAddress:
    districts: list[Words]
    road: Words
    number: str
    flat: str
    postcodes: Words
    provinces: Words


def korean_address(text: str) -> KoreanAddress | None:
    """None for folded text that has no Korean road or neighbourhood with a number."""
    if text.isascii() or not (building := _BUILDING.search(text := _COUNTRY.sub(" ", text))):
        return None
    head, tail = text[: building.start()], text[building.end() :]
    postcodes = (*_POSTCODE.findall(head), *_POSTCODE.findall(tail))
    head, tail = (_POSTCODE.sub(" ", each) for each in (head, tail))
    head = head.replace(",", " ").strip()
    provinces = ()
    if province := _PROVINCE.match(head):
        name = province[province.lastindex or 0]
        head, provinces = head[province.end() :], (_SHORT.get(name, name),)
    # 테헤란로 7길 is one road.
    *districts, road = re.sub(r"\s+(?=\d|[로길]$|번길$|대로$)", "", head).split() or [""]
    if road.endswith(("로", "길")) and len(districts) > 1:  # a road's name is unique in its district
        districts = [name for name in districts if not _NEIGHBOURHOOD.fullmatch(name)]
    number = (building[1] or "") + "-".join(filter(None, building.groups()[1:]))
    if stray := _STRAY_NUMBER.match(tail):  # 152 3 may be 152-3, so it is not 152
        number += stray[0].strip()
    flat = " ".join(re.findall(r"[\da-z-]+\s*[동호층f]|\d+-\d+", tail))
    names = [tuple(words_of(name)) for name in districts]
    return KoreanAddress(names, tuple(words_of(road)), number, flat and flat_key(flat), postcodes, provinces)
