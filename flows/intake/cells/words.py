"""What the words in a cell say: a status, yes or no, or days of the week."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

import pandas as pd

Meaning = Literal["cancelled", "failed", "held", "delivered", "shipped", "due"]

COLLECTED = re.compile(
    r"(?i)p|pick[ _-]?up|collect(?:ion)?|return|abholung|coleta|회수|수거|픽업|집하|반품 ?(?:회수|수거)"
)
"""A kind of stop."""

FETCHED = (
    r"(?i)(?:local|(?:in.)?store|shop|curbside|customer|self)[ _-]?(?:pick|collect)|click.{1,5}collect|"
    r"pick ?up (?:in|at|from) (?:store|shop)|will[ -]call|selbstabhol|(?:방문|매장|직접) ?(?:수령|픽업)"
)
"""A way of shipping in which the customer comes for the parcel."""

AT_THE_DOOR = (
    r"\b(?:delivered|zugestellt|geliefert|entreg(?:ue|ado)|livrée?)\b|(?:배송|배달) ?완료|구매 ?확정"
)
"""In a `plain` status. A shop calls an order fulfilled or completed as soon as it has left."""

_CARRIER = (
    r"(?i)\b(?:ups|dhl|fedex|usps|dpd|gls|tnt|hermes|evri|royal mail|parcelforce|postnl|colissimo|chronopost|"
    r"(?:canada|australia|deutsche) post|correios|sedex|purolator)\b|대한통운|우체국|(?:한진|롯데|로젠) ?택배"
)
_OWN_VANS = (
    r"(?i)\b(?:local|own|our|van|in.house|eigene?|lokale?)\b|^(?:delivery|lieferung)$|(?:직접|자체) ?배송"
)

_YES = r"1|1\.0|true|t|yes|y|o|ja|oui|sim|s[ií]|✓|✔|예|네"
_NO = r"0|0\.0|false|f|no|n|nein|non|não|아니오|아니요|정상"

_CALLED_OFF = re.compile(
    r"(?<!\bnot )(?<!\bnon )(?<!\bno )(?<!\bnever )(?<!partial )(?<!partially )(?<!partly )(?<!\bpart )\b(?:"
    r"(?:cancelad[oa]|anulad[oa]|anulowan[eya]|annulée?|annullat[oa]|geannuleerd|storniert|"
    r"storno|abgesagt|cancellat[oa]|annuller(?:et|t|ad)|makulerad|zrušen[oaáé]|отмен[её]н[оа]?|iptal edildi|"
    r"已取消|キャンセル(?:済み?)?)\b|"
    r"(?:cancell?ed|refunded|returned|voided|void)\b(?! partial| partly| in part)|"
    r"cancel\b(?!( request(ed)?)? (?:rejected|denied|declined|refused|withdrawn|reversed|failed|cancell?ed|"
    r"partial|not|no|none)\b)|"
    # The nouns say as much only beside certain words: a "return label" calls nothing off.
    r"(?:cancell?ation|refund|return)(?: (?:req|request|requested|pending|initiated|approved|accepted|"
    r"confirmed|complete|completed|done|processed|processing|issued|received|order|in progress|in transit))*"
    r"(?:$| by | to (?:sender|origin|seller|shipper)| due to ))"
)
_NO_LONGER = re.compile(r"\b(?:cancel|cancell?ation|refund|return)( request)? cancell?ed")
_CALLED_OFF_KO = re.compile(r"취소|환불|반품|반송")
_ONLY_IN_PART_KO = re.compile(
    r"부분|일부|철회|거부|거절|반려|불가|없음|아님|안됨|수거|회수|미취소|미환불|(?:반품|환불) ?취소"
)
_NOT_YET = (
    r"\b(?:not(?: yet)?|to be|ready (?:to|for)(?: be)?|awaiting|partial(?:ly)?|part(?:ly)?) "
    r"(?:delivered|fulfill?ed|shipped|d[ie]spatched|completed?|done)|\b(?:no|off|not on) hold|hold released|"
    r"\bre ?(?:deliver|attempt)|미배송|미완료|보류 ?해제|재배송"
)
# The first that is found in a status counts.
_WORDS: tuple[tuple[Meaning, str], ...] = (
    ("held", r"payment (?:failed|declined)|not (?:approved|released|confirmed|ready)|결제 ?실패"),
    ("due", _NOT_YET),
    (
        "failed",
        r"\b(?:fail(?:ed|ure)?|attempted|unsuccessful|undeliverable|not home|refused|missed)\b|실패|부재",
    ),
    (
        "held",
        r"\b(?:(?:on)?hold|held|draft|trash(?:ed)?|deleted|archived|back ?order(?:ed)?|pre ?order(?:ed)?|"
        r"paused|suspended|postponed|deferred|blocked|fraud\w*|quot(?:e|ation)|expired|abandoned|"
        r"^rejected|^declined|do not \w+|out of stock|(?:pending|awaiting) (?:payment|approval|stock)|"
        r"payment pending|^stop(?:ped)?$|(?:on|credit) stop|gesperrt)\b|"
        r"보류|입금 ?(?:대기|전)|결제 ?대기|미입금|품절|삭제",
    ),
    (
        "due",
        r"\b(?:payment|pick(?:ing)?|pack(?:ing)?) (?:completed?|done)|"
        r"(?:결제|입금|접수|포장|준비|배차|주문) ?완료",
    ),
    ("delivered", rf"{AT_THE_DOOR}|\b(?:fulfill?ed|completed?|done|closed|finished)\b|거래 ?완료|^완료$"),
    ("shipped", r"\b(?:shipped|d[ie]spatched|in transit)\b|배송 ?중|(?:발송|출고) ?완료"),
    (
        "due",
        r"\b(?:new|open|pending|paid|unpaid|process(?:ing|ed)|ready|confirmed|accepted|approved|released|"
        r"authori[sz]ed|created|placed|ordered|received|booked|(?:un)?(?:scheduled|planned|assigned|routed)|"
        r"un(?:fulfill?ed|shipped|delivered|attempted)|partial(?:ly)?|pick(?:ed|ing)|pack(?:ed|ing)|staged|"
        r"prepar\w+|printed|allocated|loaded|invoiced|awaiting|active|due|ok|submitted|in progress|"
        r"at (?:depot|hub)|to (?:do|ship|deliver)|out for delivery|en route|offen|neu|pendente|pendiente)\b|"
        r"aprovado|신규|준비|대기|접수|확인|예정|배송 ?전|배송 ?지시|정상|철회|부분",
    ),
)
EVERY_DAY = frozenset(range(7))

_DAY_NAMES = (
    "mondays|montags|월요일|m",
    "tuesdays|dienstags|화요일",
    "wednesdays|weds|mittwochs|수요일|w",
    "thursdays|donnerstags|목요일",
    "fridays|freitags|금요일|f",
    "saturdays|samstags|토요일",
    "sundays|sonntags|일요일",
)
_DAY_GROUPS = {
    r"week ?days?|work(ing )?days?|평일|주중": "mon-fri",
    r"week ?ends?|주말": "sat-sun",
    r"\b(all|any|every)( ?days?| week)?\b|daily|täglich|매일": "mon-sun",
    r"([월화수목금토일])(?:요일)?": r" \1요일 ",
    r"\b(and|und|only)\b|\.": " ",
    r"\s*([-–—~]|\b(to|through|thru|bis)\b)\s*": "-",
}


def words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", text.casefold())


def squeezed(text: str) -> str:
    return "".join(words(text))


def plain(text: str) -> str:
    return " ".join(words(text))


def means_cancelled(status: str) -> bool:
    """True for `wc-cancelled`, `Refunded` or `취소요청`, and not for `partially refunded` or `취소철회`."""
    if _CALLED_OFF_KO.search(said := plain(status)):
        # A reason may follow, as in 주문취소(재고없음).
        return not _ONLY_IN_PART_KO.search(plain(re.sub(r"[(（](?!부분|일부|철회).*", "", status)))
    return bool(_CALLED_OFF.search(said)) and not _NO_LONGER.search(said)


@lru_cache(maxsize=4096)
def meaning(status: str) -> Meaning | None:
    """None for a word that is not known. What is `shipped` has left its seller, perhaps for this depot."""
    if means_cancelled(status):
        return "cancelled"
    return next((means for means, pattern in _WORDS if re.search(pattern, plain(status))), None)


def by_a_carrier(methods: pd.Series) -> pd.Series:
    """Only beside the site's own deliveries, as its vans may well be driving for that carrier."""
    is_named = methods.str.contains(_CARRIER)
    return is_named & (methods.str.contains(_OWN_VANS) & ~is_named & ~methods.str.contains(FETCHED)).any()


def yes_and_no(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Which cells say yes, and which no. X is a no beside O, but by itself may be a tick."""
    said = cells.str.lower()
    return said.str.fullmatch(_YES), said.str.fullmatch(_NO + "|x" * bool(said.eq("o").any()))


@lru_cache(maxsize=4096)
def weekdays(cell: str) -> frozenset[int]:
    """Monday is 0. Empty if any part of the cell is not understood. A range may wrap, as in fri-mon."""
    text, days = cell.casefold(), set[int]()
    for spelling, usual in _DAY_GROUPS.items():
        text = re.sub(spelling, usual, text)
    for part in re.findall(r"[^\s;,|/&+·]+", text):
        match [_weekday(name) for name in part.split("-")]:
            case [int(day)] if len(text) > 1:  # a letter by itself may be a size or a sex
                days.add(day)
            case [int(first), int(last)]:
                days.update((first + ahead) % 7 for ahead in range((last - first) % 7 + 1))
            case _:
                return frozenset()
    return frozenset(days)


def _weekday(name: str) -> int | None:
    pattern = rf"(?:^|\|){re.escape(name)}{'' if name[1:] else '$'}"  # any start of a name, from two letters
    return next((day for day, names in enumerate(_DAY_NAMES) if re.search(pattern, names)), None)
