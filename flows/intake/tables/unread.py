"""The columns that are not read, as far as their headers and cells tell what they are."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import pandas as pd

from ....schemas.clock import seconds_of
from ..cells.dates import zoned_stamp
from ..cells.times import clock_or_none
from ..cells.words import plain, yes_and_no
from ..cells.zones import split_zone
from ..columns import Columns, blanked
from ..day import Day
from .fleet import says_off_duty
from .loads import AN_AMOUNT

END_OF_DAY_S = 86_340
_SAMPLED = 300
_NEAR_DAYS = 14

# What a header may say. Each is looked for in its lower-case words, from the start of a word.
_SAYS = {
    "label": r"price|amount|cost|total|subtotal|tax|vat|fee|discount|value|paid|balance|refund|tip\b|cod\b|"
    r"rate|shipping$|charge|duties|point|score|year|id\b|no\b|nr\b|num|code|ref|sku|ean|upc|gtin|asin|isbn|"
    r"barcode|zip|post|phone|fax|account|invoice|line$|item$|size|variant|bin\b|aisle|length|width|height|"
    r"age\b|coupon|version|days|lead|terms|rank|seq|usd|eur|gbp|금액|가격|[가비료액]\b|번호|코드",
    "about": r"billing|buyer|sender|country|currency|city|state$|province|company|colou?r|brand|make\b|"
    r"product(?: name| title|$)|vendor|language|source|user|\w+ed by|"
    r"(?:first|last|sur) ?name|(?:pick|pack)er|coupon|promo|구매자|주문자|상품명|보내는",
    "closed": r"closed|ruhetag|geschlossen|fechado|cerrado|fermé|unavailab|no deliver|휴무",
    "cold": r"frozen|freez|chill|refrig|reefer|fridge|cold|(?:tief)?kühl|냉동|냉장",
    "room": r"pallet|palette|cage|crate|tote|space|\w*plätze|ldm\b|파렛트|팔레트",
    "record": r"creat|updat|modif|edit|chang|paid|pay|placed|ordered|order (?:date|time|day)|date of order|"
    r"purchas|sale|sold|import|export|report(?:ed|ing)|print|scan|accept|confirmed (?:at|on)|invoic|bill|"
    r"pack(?:ed|ing)|picked|label|sync|received|process|submit|regist|enter|entry|added|post(?:ed|ing)|"
    r"doc\b|document|transaction|last|birth|since|sign(?:ed|up| up)|consent|checkout|approv|authori|captur|"
    r"sent|notif|ingest|timestamp|erstell|bestell|anlage|angelegt|geändert|"
    r"crea[cç]|cria[dç]|pedido|commande|add$|renew|opened|clicked|next (?:bill|serv|insp)|"
    r"주문 ?[일시]|결제|등록|수정|접수|발주|생성|입금|출력",
    "process": r"mail|email|sms|sync|pick|pack|print|label|pay|invoic|geocod|notif|market|verif|valid|check|"
    r"review|subscri",
    "deadline": r"by\b|before|latest|deadline|expir|vencim|valid|until|기한|마감",
    "estimate": r"eta\b|etd\b|estimat|plan|predict|expect|actual|arriv|depart|예상",
    "foreseen": r"creat|plan|schedul|window|slot|eta\b|estimat|promis|after|before|due",
    "delivery": r"deliver|drop|visit|schedul|request|route|liefer|lever|entrega|livraison|배송|희망",
    "window": r"start|begin|end\b|until|open(?:s|ing)?\b|clos(?:es?|ing)\b|shut|earliest|latest|window|tw\b|"
    r"slot|(?:time|hours?) (?:from|to)\b|(?:from|to) (?:time|hour)",
    "time": r"ready|due|appt|appoint|(?:arrival|delivery) time|uhrzeit|hora|heure|시간|시각",
    "service": r"(?:service|dwell|unload|install|on ?site|stop|visit|task)\w* (?:time|min|dur)|minutes$|"
    r"(?:dwell|unloading)$",
    "end": r"end\b|to$|until|till|clos|shut|latest|by\b|before|dead|due|promis|finish|off\b|bis\b|종료|마감",
    "break": r"break|lunch|pause|meal|휴게|점심",
    "hold": r"(?:on)?hold\b|held|paus|postpon|block|suspend|embargo|do not (?:ship|deliver|send)|skip|"
    r"exclude|inactive|archiv|delivered|fulfilled|completed|done|test(?: order)?$|\w*sperr|보류|제외|완료",
    "credit": r"credit(?! card| note| memo)|account stat|kredit(?!k)|여신",
    "branch": r"branch|filial|niederlassung|standort|sucursal|agence|depot|hub\b|plant\b|지점|지사|영업소",
    "cancelled": r"cancel(?:l?ed|l?ation)?(?: flag| reason| requested|$)|void|delet|storn|취소|삭제",
    "released": r"released|approved|confirmed|ready|^(?:is |to )?(?:active|deliver|ship|include)$|승인",
    "on duty": r"on (?:duty|shift|the road)|working|availab|roadworthy|operational|scheduled|출근",
    "failure": r"fail|exception|unsuccess|undeliver|not deliver|refus|실패|미배송",
    "outcome": r"outcome|result|status|state|reason|결과|상태",
    "success": r"succe|delivered|completed?$|ok$|성공",
    "origin": r"(?:pick ?up|collect\w*|from|origin) (?:id|addr|street|location|place)|픽업지|상차지",
    "collected": r"pick ?ups?\b|collect|returns?\b|empties|회수|수거",
    "weight": r"weight|wt\b|wgt|mass|gewicht|peso|poids|kg|lbs?\b|grams?\b|중량|무게",
    "volume": r"vol|cub|load|m3|cbm|부피",
    "fuel": r"fuel|tank|batter|engine|seat",
    "reason": r"reason|grund|사유",
    "count": r"quantity|qty|count\b|pcs|pieces|units|items|cases|cartons|menge|수량|개수",
    "one item": r"(?:line ?)?item|unit\b|each|per\b|product|sku|variant|개당|단위|상품",
    "sum": r"total|line\b(?! item)|gross|sum\b|총|합계",
    "vehicle": r"vehicle|van\b|truck|driver|route|zone|area|호차|차량",
    "capacity": r"cap(?:ac|\b)|payload|nutzlast|kapaz|(?:max|limit).*(?:kg|weight|load|vol|pallet)|적재",
    "max_orders": r"(?:max|limit).*(?:stop|order|drop|job|parcel|deliv)|(?:stop|order|drop).* (?:max|limit)",
    "max_km": r"(?:max|limit).*(?:dist|km$|mile)|(?:dist|km|mile).* (?:max|limit)|"
    r"range (?:in )?(?:km|mi)|^(?:ev |electric |battery |driving )?range$|reichweite|autonomi|주행 ?가능",
    "max_hours": r"(?:max|limit).*(?:hour|hrs|shift)|(?:hour|hrs).* (?:max|limit)",
}


@lru_cache(maxsize=2**14)
def says(header: str, *kinds: str) -> bool:
    return any(re.search(rf"(?<![a-z])(?:{_SAYS[kind]})", plain(header)) for kind in kinds)


def folded(names: Iterable[str]) -> set[str]:
    return {name.strip().casefold() for name in names} - {""}


def clock_of(cell: str) -> int | None:
    return clock_or_none(split_zone(cell)[0]) if len(cell) < 30 and not cell.isdigit() else None


@dataclass(eq=False)
class Unread:
    position: int
    header: str
    cells: pd.Series  # by row, without blanks
    day: Day

    def says(self, *kinds: str) -> bool:
        return says(self.header, *kinds)

    def all_are(self, pattern: str) -> bool:
        return all(re.fullmatch(pattern, value) for value in self.values)

    def mostly(self, test: Callable[[str], object]) -> list[str]:
        """The values that pass, if at least half do."""
        passed = list(filter(test, self.values))
        return passed if 2 * len(passed) >= len(self.values) else []

    @cached_property
    def values(self) -> list[str]:
        """A sample of the distinct cells."""
        return [cell[:200] for cell in self.cells.unique()[:_SAMPLED]]

    @cached_property
    def names(self) -> set[str]:
        return folded(name for value in self.values for name in re.split(r"[;,|]", value))

    @cached_property
    def flags(self) -> set[bool]:
        """Which of yes and no the cells say, if they say nothing else."""
        if not self.all_are(r".{1,5}"):
            return set()
        yes, no = yes_and_no(values := pd.Series(self.values, dtype="str"))
        return {*~no} if (yes | no | values.isin(["x", "X"])).all() else set()

    @property
    def is_of_cold(self) -> bool:
        cells = [self.header] if True in self.flags else self.values
        return not self.says("about", "label") and any(says(cell, "cold") for cell in cells)

    @cached_property
    def are_amounts(self) -> bool:
        return self.all_are(AN_AMOUNT) and not self.all_are(r"[0.,]+") and not self.moments

    @cached_property
    def moments(self) -> dict[str, tuple[int, int]]:
        """The dates near the day planned: how many days each lies after it, and its time of day or 0."""
        are_numbers, day = self.all_are(r"\d+([.,]\d+)?"), self.day
        if are_numbers and self.says("label"):
            return {}
        zone = split_zone(self.header)[1] or "local"
        stamps = {
            value: stamp for value in self.values if (stamp := zoned_stamp(value, day.date, day.zone, zone))
        }
        ahead = (
            _NEAR_DAYS if are_numbers or not (self.says("delivery") or says_off_duty(self.header)) else 366
        )
        readings: list[dict[str, tuple[int, int]]] = []
        for order in ("dmy", "mdy", "ymd"):
            readings.append({})
            for value, stamp in stamps.items():
                if order in stamp.days:
                    at = stamp.moment(order).astimezone(day.zone) if stamp.clock else stamp.moment(order)
                    if -_NEAR_DAYS <= (away := (at.date() - day.date).days) <= ahead:
                        readings[-1][value] = away, seconds_of(at)
        near = max(readings, key=len)
        are_codes = are_numbers or self.all_are(".{1,6}")  # of which a few will always look like dates
        return {} if are_codes and 2 * len(near) < len(self.values) else near

    @cached_property
    def clocks(self) -> dict[str, int]:
        """The times of the day planned. Midnight and 23:59 only make a date whole."""
        found = {value: clock for value, (away, clock) in self.moments.items() if not away}
        found |= {value: clock_of(value) or 0 for value in self.mostly(clock_of)}
        return {value: clock for value, clock in found.items() if 0 < clock < END_OF_DAY_S}

    @cached_property
    def is_a_record(self) -> bool:
        """Of when something happened: by its header, or by two of three signs and no later day."""
        aways, start = [away for away, _ in self.moments.values()], self.day.start
        clocks = [*self.clocks.values(), *(clock for _, clock in self.moments.values())]
        is_ragged = any(clock % 300 for clock in clocks if clock < END_OF_DAY_S)
        is_early = bool(self.clocks) and max(self.clocks.values()) < seconds_of(start)
        signs = is_ragged + is_early + (min(aways, default=0) < 0)
        return not self.says("window") and (self.says("record") or (signs > 1 and max(aways, default=0) <= 0))


def unread_in(columns: Columns, rows: pd.Series | slice, day: Day) -> list[Unread]:
    """Those with cells in these rows. The kinds of stop count too, as only a few of their words are read."""
    return [
        Unread(position, header, cells, day)
        for position, header in columns.unread(also="kind").items()
        if len(cells := blanked(columns.grid.text.loc[:, position]).loc[rows].dropna())
    ]
