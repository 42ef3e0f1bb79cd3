"""The columns of the input tables. Each is declared once, here.

Its kind says how it is parsed and stored, and its valid values become expectations in suites.py.
"""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from .limits import (
    MAX_HOURS,
    MAX_LOAD,
    MAX_MATRIX_ROWS,
    MAX_ORDERS,
    MAX_PRICE,
    MAX_PRIORITY,
    MAX_PROGRESS_ROWS,
    MAX_SERVICE_MIN,
    MAX_VEHICLES,
)

_SECONDS = {"s|sec|secs|seconds|초": 1, "min|mins|minutes|분": 60, "h|hr|hrs|hour|hours": 3600}
_METERS = {"m|meters|metres": 1, "km": 1000, "mi|miles": 1609.344}
UNITS = {
    "kg": "kgs|kilo|kilos|kilogram|kilograms",
    "m3": "cbm|cubic meters|cubic metres",
    "l": "litres|liters|litre|liter",
    "lb": "lbs|pounds",
    "t": "ton|tons|tonnes|톤",
    "g": "grams",
}
"""Spellings of one load unit."""

WORTH = {
    **{unit: ("mass", kg) for unit, kg in {"kg": 1, "g": 0.001, "t": 1000, "lb": 0.45359237}.items()},
    "oz": ("mass", 0.028349523125),
    "m3": ("volume", 1000),
    "l": ("volume", 1),
}
"""The load units that can be converted: what each measures, and its kilograms or litres."""

RUINED_ID = r"\d(?:[.,]\d+)?[eE]\+\d+"
"""What Excel makes of a long id, such as 1.23E+11."""

SPLIT_SHIFT = (
    "For a split shift, give each part a row with a vehicle_id of its own, such as van-1-am and van-1-pm."
)


@dataclass(frozen=True, eq=False)
class Kind:
    """What a column's cells are read as. `form` is the advice for one that cannot be read."""

    value: Literal["text", "list", "number", "whole", "time", "range", "date", "weekdays", "flag"]
    form: str = ""
    units: Mapping[str, float] = field(default_factory=dict)  # that a header may name, and what each is worth

    @property
    def is_numeric(self) -> bool:
        return self.value in ("number", "whole")

    def worth(self, unit: str) -> float | None:
        return next((worth for names, worth in self.units.items() if unit in names.split("|")), None)


def _counted_in(unit: float, units: Mapping[str, float], form: str = "a number") -> Kind:
    return Kind("number", form, {names: worth / unit for names, worth in units.items()})


TEXT = Kind("text")  # as it is written, since NA may be an id or a name
WORD = Kind("text")  # NA, null and a dash are blank
LIST = Kind("list")  # in lower case
NUMBER, WHOLE = Kind("number", "a number"), Kind("whole", "a whole number")
LOAD = Kind("number", "a number")  # one for each unit, as in demand_kg
DEGREES = Kind("number", "a number of degrees, such as 37.5665")
MINUTES = _counted_in(60, _SECONDS, "a number of minutes")  # x_min is stored as x_s, in whole seconds
SECONDS, HOURS = _counted_in(1, _SECONDS), _counted_in(3600, _SECONDS)
METERS, KILOMETERS = _counted_in(1, _METERS), _counted_in(1000, _METERS)
TIME, START, END = (Kind("time", "a time such as 09:30") for _ in range(3))  # "by 3pm" is an END only
RANGE = Kind("range", "a range such as 09:00-12:00")  # x stands for x_start and x_end
DATE = Kind("date", "a date such as 2026-03-02")
WEEKDAYS = Kind("weekdays", "weekdays such as mon-fri or sat;sun")
FLAG, YES_NO = Kind("flag", "yes, no, or the time at which it became so"), Kind("flag", "yes or no")
MONEY = Kind("number", "an amount")  # in any one currency, whose sign may stand beside it


@dataclass(frozen=True)
class Column:
    """`headers` are its other names, separated by `|`. Case, spaces and punctuation are ignored.

    One that ends in `?` is too general to rival another, and counts only when it is alone.
    """

    meaning: str
    kind: Kind
    headers: str = ""
    valid: tuple[float, float] | None = None  # the least and the most
    blank: str = ""  # what a blank means, where 0 might be mistaken for that
    required: bool = False  # where the file has the column, a cell may not be blank
    never_blank: bool = False  # once it is read, as the reader fills in a default
    joins: str = ""  # what stands between the cells, if [columns] may name several headers
    gathers: bool = False  # it takes every header that fits, where two would else be rivals
    printed: bool = False  # on the driver's sheet, where a wrong choice between two headers is plain to see
    stored: bool = True  # in Day.orders or Day.fleet
    in_extra: bool = False  # also among an order's other cells, which are published
    of_lines: Literal["same", "most", "all"] = "same"  # what an order takes from its line items
    hours_below: int = 1  # as a length, 1:30 is an hour and a half only if the column stays below this


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    key: tuple[str, ...]  # the columns without which a header row is not this table's
    max_rows: int
    columns: Mapping[str, Column]

    def __deepcopy__(self, memo: Any) -> "Table":
        return self  # tables and kinds are told apart by identity

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.load_of(name) or name]

    def load_of(self, name: str) -> str | None:
        """demand for demand_kg, and None for a column that is no load."""
        stem = name.partition("_")[0]
        return stem if stem in self.columns and self.columns[stem].kind is LOAD else None

    def accepts(self, name: str) -> bool:
        return name in self.columns or bool(self.load_of(name))

    def lone_times(self) -> list[str]:
        """The columns of times that are no end of a range."""
        ranges = tuple(f"{name}_" for name, column in self.columns.items() if column.kind is RANGE)
        times = (name for name, column in self.columns.items() if column.kind.value == "time")
        return [name for name in times if not name.startswith(ranges)]


def load_column(load: str, unit: str) -> str:
    """demand_kg for ("demand", "kg"), and demand for the bare unit."""
    return f"{load}_{unit}" if unit else load


def ratio(unit: str, to: str) -> float | None:
    """What one load unit is worth in another, if they measure the same."""
    is_alike = unit in WORTH and to in WORTH and WORTH[unit][0] == WORTH[to][0]
    return WORTH[unit][1] / WORTH[to][1] if is_alike else None


def _joined(firsts: str, seconds: str) -> str:
    return "|".join(f"{first} {second}" for first in firsts.split("|") for second in seconds.split("|"))


def _vague(headers: str) -> str:
    return "|".join(f"{header}?" for header in headers.split("|"))


_LAT, _LON = "lat|latitude|위도", "lon|lng|long|longitude|경도"
_DEPOT = "depot|depot name|depot code|warehouse|warehouse id|hub|hub id|물류센터|센터|출고지|차고지"
_WINDOW = "window|time window|delivery window|tw|slot|time slot|delivery time"
_AT_THE_DOOR = "delivery|customer|destination|dest|dropoff|ship to|to|receiver|recipient|배송지"
_AT_THE_START = "depot|start|warehouse|차고지|센터|출발지"
_AT_THE_SENDER = "from|pickup|collection|origin|픽업|픽업지|상차지"
_COLLECTION = "pickup|collection|collect|픽업|상차"
_DAY = "delivery day|deliver on|배송일|배송일자|배송예정일|배송날짜|date?|날짜?"
_VEHICLE = (
    "vehicle|vehicle no|vehicle number|vehicle name|van|van id|van no|truck|truck id|"
    "차량|차량번호|차량 id|호차"
)
_POINT = "geometry|geom|the geom|wkt|wkb|wkb geometry|geography|좌표|point?|shape?"
_TIME = "timestamp|completed at|delivered at|completion time|actual time|시간|시각|완료시간|완료시각"
_SHIP_TO = "shipping|delivery|ship to|recipient|consignee|destination|dropoff|customer|contact"
_NOTE = "note|notes|instruction|instructions|comment|comments|message"
_RECEIVER = "받는분|받는사람|수취인|수하인|수령인|수령자|배송지|고객"
_UP_TO_A_DAY, _ANY_AMOUNT = (0, MAX_SERVICE_MIN), (0, MAX_LOAD)
LATER_WINDOWS = ("window2", "window3", "window4")


def _of_the_recipient(english: str, korean: str) -> str:
    """With the word that says whose it is first, so that Shipping city is chosen before City."""
    return f"{_joined(_SHIP_TO, english)}|{_joined(_RECEIVER, korean)}|{english}|{korean}"


def _window_side(sides: str) -> str:
    """Also with a word for the form of its times, as in window_start_ms."""
    ends = _joined(_WINDOW, sides)
    return f"{ends}|{_joined(ends, 'time|at|ms|unix|epoch|timestamp')}"


def _later_windows() -> dict[str, Column]:
    columns = {}
    for name in LATER_WINDOWS:
        number = name.removeprefix("window")
        columns[name] = Column("a further window", RANGE, numbered := _joined(_WINDOW, number), stored=False)
        for side, kind, words in (("start", START, "start|from"), ("end", END, "end|to")):
            headers = f"{_joined(numbered, words)}|{_joined(_joined(_WINDOW, words), number)}"
            columns[f"{name}_{side}"] = Column(f"the {side} of a further window", kind, headers, stored=False)
    return columns


def _heeded(meaning: str, kind: Kind, headers: str, **more: Any) -> Column:
    """A column of orders that shapes others, and whose own cells are only carried."""
    return Column(meaning, kind, headers, stored=False, in_extra=True, **more)


def _price(meaning: str, headers: str, **more: Any) -> Column:
    in_a_currency = _joined(headers.replace("?", ""), "eur|usd|gbp|krw|brl|chf|cad|aud|원")
    return Column(meaning, MONEY, f"{headers}|{in_a_currency}", valid=(0, MAX_PRICE), **more)


def _sender(meaning: str, kind: Kind, headers: str, **more: Any) -> Column:
    return Column(f"the {meaning} at which it is collected", kind, headers, in_extra=True, **more)


def _sender_to_meet(what: str, words: str) -> Column:
    headers = _joined(f"{_AT_THE_SENDER}|sender", words)
    return Column(f"the sender's {what}", TEXT, headers, in_extra=True, printed=True, of_lines="all")


def _marks(meaning: str, headers: str) -> Column:
    return _heeded(meaning, WORD, headers, joins=", ", gathers=True)


def _address_part(meaning: str, headers: str, joins: str = ", ", **more: Any) -> Column:
    return _heeded(meaning, WORD, headers, printed=True, joins=joins, **more)


def _vehicle(headers: str = "") -> Column:
    return Column("the vehicle's name", TEXT, _VEHICLE + headers, joins="-")


def _day(headers: str = _DAY) -> Column:
    return Column("the day that the row is for", DATE, headers, stored=False)


_ORDER_ID = Column(
    "the order's name",
    TEXT,
    "order|order no|order nr|order number|order num|order ref|order reference|order code|tracking no|"
    "tracking number|tracking id|waybill|waybill no|shipment id|shipment no|parcel id|delivery id|"
    "주문번호|주문 id|운송장번호|송장번호|consignment no?|stop id?|job id?|id?|reference?|ref?|"
    "job no?|job number?|job ref?|booking ref?|booking no?|booking id?|docket?|docket no?|index level 0?",
    joins="-",
)
_SITE = Column("the site that the row is for", WORD, "site", stored=False)
_PROFILE = Column("the name of a set of travel times", WORD, "travel profile|routing profile")
_PLACE = Column("the place's name in the matrix", TEXT, "location code|place id|location?", joins="-")

ORDERS = Table(
    "orders",
    max_rows=MAX_ORDERS,
    key=("order_id",),
    columns={
        "order_id": _ORDER_ID,
        "lat": Column("the door's latitude", DEGREES, f"{_LAT}|{_joined(_AT_THE_DOOR, _LAT)}"),
        "lon": Column("the door's longitude", DEGREES, f"{_LON}|{_joined(_AT_THE_DOOR, _LON)}"),
        "coordinates": Column(
            "the door's point",
            WORD,
            f"lat lon|lat lng|lat long|latitude longitude|위경도|{_POINT}",
            stored=False,
        ),
        "location_id": _PLACE,
        "delivery_date": _day(),
        "due_date": Column(
            "the last day on which it may go", DATE, "delivery due date|latest delivery date|배송기한|납기일"
        ),
        "demand": Column(
            "the room that it takes, which may be 0",
            LOAD,
            "load|weight|gross weight|total weight|volume|중량|무게|부피|물량|"
            "quantity?|qty?|parcels?|packages?|pieces?|boxes?|pallets?|수량?|박스수?",
            valid=_ANY_AMOUNT,
            required=True,
        ),
        "pickup": Column(
            "what is collected at the stop",
            LOAD,
            "pickup weight|pickup volume|pickup load|pickup quantity|pickup qty|회수량|수거량|"
            "회수중량|수거중량|return weight?",
            valid=_ANY_AMOUNT,
        ),
        "item_count": _heeded(
            "what the loads are multiplied by", NUMBER, "load multiplier", valid=_ANY_AMOUNT
        ),
        "stop_min": Column(
            "parking and walking, once for each visit to a door",
            MINUTES,
            "parking min|parking time?|주차시간?",
            valid=_UP_TO_A_DAY,
            of_lines="most",
        ),
        "ready_at": Column(
            "when the parcel may leave the depot",
            START,
            "release time|available at|출고가능시간|출고가능시각",
            of_lines="most",
        ),
        "service_min": Column(
            "the time at the door",
            MINUTES,
            "service?|service time?|service duration?|stop time?|stop duration?|"
            "planned service time?|dwell time?|unloading time?|작업시간?|서비스시간?|하차시간?|duration?",
            valid=_UP_TO_A_DAY,
            never_blank=True,
            of_lines="most",
        ),
        "window_start": Column(
            "the earliest start of service",
            START,
            f"{_window_side('start|from|begin|open')}|earliest|earliest time|"
            "earliest arrival|earliest delivery|ready time|deliver after|not before|time from|배송시작시간|"
            "earliest delivery time?|deliver from?|희망시작시간|시작시간?|start time?",
            joins=" ",
        ),
        "window_end": Column(
            "the latest start of service",
            END,
            f"{_window_side('end|to|until|close')}|latest|latest time|latest arrival|"
            "latest delivery|due time|deliver by|deliver before|not after|deadline|time to|배송종료시간|"
            "latest delivery time?|deliver until?|희망종료시간|배송마감시간|종료시간?|end time?",
            joins=" ",
        ),
        "window": Column(
            "when service may start",
            RANGE,
            "time window|delivery window|time slot|delivery slot|배송시간대|배송희망시간|희망배송시간|"
            "희망시간|시간대?|배송시간?|slot?",
            stored=False,
        ),
        **_later_windows(),
        "late_min": Column(
            "how long after its last window service may still start",
            MINUTES,
            "max lateness|maximum lateness|allowed lateness|lateness allowed|max late|late allowed|"
            "late tolerance|lateness tolerance|grace period|grace time|max delay|allowed delay|"
            "지연허용|지연허용시간|허용지연시간|grace?",
            valid=_UP_TO_A_DAY,
        ),
        "split": Column(
            "whether it may go in parts",
            YES_NO,
            "splittable|can split|can be split|may split|allow split|split allowed|allow splitting|"
            "split delivery|allow split delivery|분할배송|분할가능|분할허용",
        ),
        "zone": Column(
            "one of the fleet's zones",
            WORD,
            "delivery zone|territory|배송권역|권역|배송구역|구역?",
            in_extra=True,
        ),
        "assigned_to": Column(
            "the vehicle or driver that must take it",
            WORD,
            "assigned vehicle|assigned driver|assigned to driver|assigned to vehicle|"
            "지정차량|지정기사|담당기사?|담당차량?",
            in_extra=True,
        ),
        "site": _SITE,
        "weekdays": _heeded(
            "the days that it is due", WEEKDAYS, "delivery days|delivery weekday|visit days|배송요일"
        ),
        "kind": _marks(
            "whether it is delivered or collected",
            "stop type|task type|job type|stop kind|shipping method|shipping method title|"
            "delivery method|배송방법|type?",
        ),
        "load_unit": _marks(
            "the unit of the row's load",
            "weight unit|weight units|weight uom|unit of weight|volume unit|volume uom|중량단위|무게단위",
        ),
        "from_lat": _sender("latitude", DEGREES, _joined(_AT_THE_SENDER, _LAT)),
        "from_lon": _sender("longitude", DEGREES, _joined(_AT_THE_SENDER, _LON)),
        "from_coordinates": Column(
            "the point at which it is collected",
            WORD,
            _joined(_AT_THE_SENDER, "coordinates|lat lon|lat lng|lat long|좌표"),
            stored=False,
            in_extra=True,
        ),
        "from_address": _sender(
            "address",
            WORD,
            _joined(_AT_THE_SENDER, "address|addr|street address|full address|주소")
            + "|픽업지?|상차지?|pickup location?|collection point?",
            joins=", ",
        ),
        "from_name": _sender_to_meet("name", "name|contact|contact name|company|담당자|이름"),
        "from_phone": _sender_to_meet("phone", "phone|phone number|contact phone|tel|mobile|연락처|전화번호"),
        "from_id": _sender("place in the matrix", WORD, _joined(_AT_THE_SENDER, "location id|place id|id?")),
        "from_service_min": Column(
            "the time that the collection takes",
            MINUTES,
            _joined(f"from|{_COLLECTION}", "service min|service?|service time?|duration?|작업시간?"),
            valid=_UP_TO_A_DAY,
            of_lines="most",
        ),
        "from_window_start": Column(
            "the earliest start of the collection",
            START,
            _joined(_COLLECTION, f"{_window_side('start|from|open')}|start|from|after|earliest|start time")
            + f"|{_joined(_COLLECTION, 'ready|ready at|ready time|time from|가능시간|시작시간|time?')}"
            + "|earliest pickup|earliest pickup time|earliest collection|ready for pickup",
        ),
        "from_window_end": Column(
            "the latest start of the collection",
            END,
            _joined(_COLLECTION, f"{_window_side('end|to|until|close')}|end|to|until|by|before|latest")
            + f"|{_joined(_COLLECTION, 'end time|deadline|time to|마감시간|종료시간')}"
            + "|latest pickup|latest pickup time|latest collection",
        ),
        "from_window": Column(
            "when the collection may start",
            RANGE,
            _joined(_COLLECTION, "window|time window|slot|time slot|시간대"),
            stored=False,
        ),
        "max_ride_min": Column(
            "the longest time from its collection to its delivery",
            MINUTES,
            "max ride|max ride time|maximum ride time|max transit time|maximum transit time|max transit|"
            "max time in transit|max time on board|max in vehicle time|최대운송시간|최대적재시간",
            valid=(0, 2 * MAX_SERVICE_MIN),
            hours_below=9,
        ),
        "hold": _marks(
            "whether it is kept back",
            "on hold|is on hold|held|hold flag|credit hold|do not ship|do not deliver|보류|보류여부|배송보류",
        ),
        "released": _marks("whether it may go", "is released|ready to ship"),
        "priority": Column(
            "its worth when not everything fits",
            WHOLE,
            "prio|우선순위",
            valid=(0, MAX_PRIORITY),
            never_blank=True,
            of_lines="most",
        ),
        "requires": Column(
            "the skills that its vehicle needs",
            LIST,
            "required skills|required skill|skills|skill|requirements|필요조건|요구사항?|"
            "vehicle features?|required features?",
            joins="; ",
            of_lines="all",
        ),
        "depot_id": Column("the depot at which the parcel lies", TEXT, _DEPOT),
        "recipient": Column(
            "whom it is for",
            TEXT,
            "recipient name|consignee|receiver|수하인|수하인명|수취인|수취인명|받는분|받는분 성명|"
            f"받는사람|수령인|{_vague(_of_the_recipient('name|full name', '이름|성명|성함'))}|"
            "수령인명?|수령자?|수령자명?|고객명?|customer?",
            joins=" ",
            printed=True,
            of_lines="all",
        ),
        "address": Column(
            "the address, or its street",
            TEXT,
            "delivery address|shipping address|ship to address|addr|주소|배송지|배송주소|배송지 주소|"
            "받는분 주소|수취인 주소|수하인 주소|"
            + _vague(
                _of_the_recipient(
                    "address|address 1|address line 1|addr 1|street|street 1|street address|street name|"
                    "address line one",
                    "주소|기본주소|도로명주소|주소1|전체주소|기본배송지|통합배송지",
                )
            ),
            joins=", ",
            printed=True,
        ),
        "house_number": _address_part(
            "the house", _of_the_recipient("house number|house no|street number|street no", "건물번호"), " "
        ),
        "address2": _address_part(
            "the flat, floor or building",
            _of_the_recipient(
                "address 2|address line 2|addr 2|street 2|street address 2|address 3|address line 3|"
                "address 4|flat|flat no|flat number|apartment|apartment number|apt|apt no|apt suite|suite|"
                "floor|building|building name|address line two|unit no|unit number|apt unit|apt suite unit|"
                "apartment suite|suite number|house number addition|house number suffix|"
                "house number extension",
                "상세주소|주소2|나머지주소|주소상세|상세배송지|동호수|건물명",
            ),
            gathers=True,
        ),
        "town": _address_part(
            "the town", _of_the_recipient("city|town|town city|suburb|locality", "시군구|도시")
        ),
        "province": _address_part(
            "the state or county",
            f"{_joined(_SHIP_TO, 'state')}|{_of_the_recipient('province|state province|county', '시도')}",
        ),
        "postcode": _address_part(
            "the postcode",
            _of_the_recipient("postcode|postal|postal code|zip|zip code|zip postal code", "우편번호"),
            " ",
        ),
        "country": _address_part("the country", _of_the_recipient("country|country code", "국가"), ""),
        "phone": Column(
            "the numbers to call",
            TEXT,
            _of_the_recipient(
                "phone|phone no|phone number|telephone|telephone number|tel|tel no|mobile|mobile no|"
                "mobile number|mobile phone|cell|cell phone|phone 1|phone 2|alternate phone|"
                "mobile phone number|cell number|cell phone number",
                "전화|전화번호|연락처|휴대폰|휴대폰번호|핸드폰|핸드폰번호|휴대전화|휴대전화번호|안심번호|"
                "연락처1|연락처2|전화번호1|전화번호2",
            )
            + "|contact number|contact no",
            joins=" / ",
            gathers=True,
            printed=True,
            of_lines="all",
        ),
        "note": Column(
            "what the driver should know",
            TEXT,
            _joined("delivery|shipping|driver|customer|special|order|access", _NOTE)
            + "|notes|instructions|gate code|door code|access code|buzzer|"
            "배송메시지|배송메세지|배송메모|배송요청사항|"
            "배송시 요청사항|배송시 유의사항|공동현관 비밀번호|출입방법|"
            "comment?|comments?|remarks?|memo?|메모?|비고?|요청사항?",
            joins="; ",
            gathers=True,
            printed=True,
            of_lines="all",
        ),
        "cancelled": Column(
            "whether it is called off",
            FLAG,
            "canceled|is cancelled|is canceled|is refunded|refunded|취소|취소여부|환불여부|"
            "deleted|is deleted|void|voided|삭제여부|"
            + _joined("cancelled|canceled|refunded|voided|deleted", "at|on|date|time")
            + "|date cancelled|date canceled|cancellation date|cancellation time|"
            + _joined("취소|주문취소|취소완료|환불완료", "일|일자|일시|시각|시간"),
            joins=", ",
            gathers=True,
        ),
        "status": _marks(
            "how far the order has come",
            _joined(
                "order|delivery|shipping|shipment|fulfillment|fulfilment|financial|payment|refund|item|"
                "line item",
                "status",
            )
            + f"|{_joined('order|fulfillment|fulfilment|payment', 'state')}"
            + f"|{_joined('주문|배송|결제|처리|진행|클레임|주문세부|주문처리', '상태')}|상태?",
        ),
    },
)

FLEET = Table(
    "fleet",
    max_rows=MAX_VEHICLES,
    key=("vehicle_id",),
    columns={
        "vehicle_id": _vehicle("|id?|plate?|licence plate?|license plate?|registration?"),
        "site": _SITE,
        "depot_id": Column("the name of its depot", TEXT, _DEPOT),
        "depot_lat": Column("the depot's latitude", DEGREES, f"{_LAT}|{_joined(_AT_THE_START, _LAT)}"),
        "depot_lon": Column("the depot's longitude", DEGREES, f"{_LON}|{_joined(_AT_THE_START, _LON)}"),
        "depot_coordinates": Column("the depot's point", WORD, f"coordinates|{_POINT}", stored=False),
        "depot_address": Column(
            "the depot's address",
            WORD,
            "start address|warehouse address|차고지 주소|센터 주소|출발지 주소|address?|주소?",
            joins=", ",
            stored=False,
        ),
        "capacity": Column(
            "what the vehicle can carry",
            LOAD,
            "cap|max load|payload|max payload|max weight|max volume|load capacity|weight capacity|"
            "volume capacity|적재량|최대적재량|적재중량|용량",
            valid=_ANY_AMOUNT,
            required=True,
        ),
        "shift_start": Column(
            "when it leaves",
            START,
            "start|start time|shift from|shift begin|departure|departure time|available from|"
            "work from|work start|출발시간|근무시작|근무시작시간|시작시간|출근시간?",
        ),
        "latest_start": Column(
            "how late its day may begin",
            START,
            "latest start time|latest shift start|shift start latest|start latest|start by|latest departure|"
            "latest departure time|start no later than|start window end|최대출발시간|출발마감시간",
        ),
        "shift_end": Column(
            "by when its last service ends",
            END,
            "end|end time|shift to|shift until|shift finish|available until|available to|근무종료|"
            "work to|work until|work end|근무종료시간|종료시간|퇴근시간?|finish?|finish time?",
        ),
        "shift": Column("its hours", RANGE, "shift time|shift hours|working hours|근무시간", stored=False),
        "return_by": Column("by when it is back", END, "return time|back by|latest return|복귀시간|복귀시각"),
        "skills": Column(
            "what it offers to orders that require it",
            LIST,
            "skill|capabilities|equipment?|features?|vehicle features?|보유장비",
            joins="; ",
        ),
        "driver": Column("who drives it", TEXT, "driver name|기사|기사명|배송기사|운전자", joins=" "),
        "max_trips": Column(
            "how often it may leave the depot",
            WHOLE,
            "maximum trips|최대회전수|회전수?|trips?",
            valid=(1, MAX_ORDERS),
            blank="one trip",
        ),
        "reload_min": Column(
            "the time at the depot before each later trip",
            MINUTES,
            "reload?|reload time?|reload duration?|재상차시간?",
            valid=_UP_TO_A_DAY,
            hours_below=4,
        ),
        "break_min": Column(
            "the length of its break",
            MINUTES,
            "lunch duration?|break duration?|break length?|휴게시간?",
            valid=_UP_TO_A_DAY,
            hours_below=9,
        ),
        "break": Column(
            "the time of its break",
            RANGE,
            "break time|break window|lunch|lunch break|lunch time|meal break|휴게|점심시간",
            stored=False,
        ),
        "break_start": Column(
            "the earliest start of its break",
            START,
            "lunch start|break from|break earliest|break start time|휴게시작|휴게시작시간",
        ),
        "break_end": Column(
            "the latest start of its break",
            END,
            "lunch end|break to|break until|break latest|break end time|휴게종료|휴게종료시간",
        ),
        "max_orders": Column(
            "the most orders in its day",
            WHOLE,
            "maximum orders|max deliveries|최대주문수|최대건수|최대배송건수|max stops?|max tasks?",
            valid=(1, MAX_LOAD),
            blank="no limit",
        ),
        "max_km": Column(
            "the most that it drives in its day",
            KILOMETERS,
            "max distance?|maximum distance?|최대거리?|최대주행거리?",
            valid=(0.001, MAX_LOAD),
            blank="no limit",
        ),
        "max_hours": Column(
            "the longest time from its day's beginning to being back",
            HOURS,
            "maximum hours|max working hours|max work hours|max shift hours|최대근무시간",
            valid=(0.01, MAX_HOURS),
            blank="the usual limit",
            hours_below=99,
        ),
        "cost_fixed": _price(
            "what it costs to use at all",
            "cost fixed|fixed cost|fixed costs|fixed vehicle cost|vehicle fixed cost|cost per day|"
            "daily cost|day rate|daily rate|cost per route|cost per use|고정비|고정비용|일당",
        ),
        "cost_per_hour": _price(
            "what a paid hour costs",
            _joined("cost|rate|price|wage", "per hour|per hr|per h|hour|hr|h")
            + "|hourly cost|hourly rate|hourly wage|hourly pay|per hour|시급|시간당 비용",
        ),
        "cost_per_km": _price(
            "what a kilometre costs",
            _joined("cost|rate|price", "per km|km|per kilometer|per kilometre")
            + "|km cost|km rate|per km|km당 비용",
        ),
        "cost_per_mile": _price(
            "what a mile costs",
            _joined("cost|rate|price", "per mile|per mi|mile") + "|mileage rate|per mile",
            stored=False,
        ),
        "overtime_after_hours": Column(
            "the paid time from which overtime counts",
            HOURS,
            "overtime after|overtime threshold|overtime starts after|ot after|연장근무 기준시간",
            valid=(0, MAX_HOURS),
            hours_below=99,
        ),
        "cost_per_overtime_hour": _price(
            "what an hour of overtime costs on top",
            "cost per overtime hour|overtime premium|overtime surcharge|overtime supplement|연장가산수당|"
            "overtime cost per hour?|overtime cost?|overtime rate?|ot rate?|연장수당?",
        ),
        "zones": Column(
            "the zones that it serves",
            LIST,
            "zone|territory|territories|배송권역|권역|담당권역|담당구역",
            joins="; ",
        ),
        "end_lat": Column("the latitude at which its day ends", DEGREES, _joined("end|finish|도착지", _LAT)),
        "end_lon": Column("the longitude at which its day ends", DEGREES, _joined("end|finish|도착지", _LON)),
        "end_address": Column(
            "where its day ends", WORD, "finish address|도착지 주소", joins=", ", stored=False
        ),
        "end_id": Column("the place at which its day ends", TEXT, "end location id|end depot"),
        "profile": _PROFILE,
        "count": Column(
            "how many vehicles the row stands for",
            WHOLE,
            "vehicle count|number of vehicles|대수|차량대수|quantity?|qty?",
            valid=(0, MAX_VEHICLES),
            blank="one vehicle",
            stored=False,
        ),
        "available": _marks(
            "whether it may drive",
            "is available|availability|active|is active|in service|enabled|"
            "가용여부|출근여부|근무여부|운행여부|사용여부",
        ),
        "days": Column(
            "the weekdays on which it works",
            WEEKDAYS,
            "working days|work days|operating days|days of week|days of the week|day of week|"
            "weekdays|weekday|available days|days available|근무요일|운행요일|요일|day?",
            stored=False,
        ),
        "days_off": Column(
            "its weekdays off", WEEKDAYS, "day off|off days|rest days|휴무요일|휴무일?", stored=False
        ),
        "status": _marks("whether it may drive, in words", "vehicle status|차량상태|운행상태|상태"),
        "delivery_date": _day(f"{_DAY}|roster date|shift date|work date|근무일|근무일자|운행일|운행일자"),
    },
)

MATRIX = Table(
    "matrix",
    max_rows=MAX_MATRIX_ROWS,
    key=("from_id", "to_id"),
    columns={
        "from_id": Column("where a drive starts", TEXT, "from|origin|origin id|source|source id|출발|출발지"),
        "to_id": Column(
            "where it ends", TEXT, "to|destination|destination id|dest|target|target id|도착|도착지"
        ),
        "seconds": Column(
            "how long it takes",
            SECONDS,
            "secs|sec|duration?|time?|travel time?|driving time?|travel?|소요시간?|이동시간?",
            hours_below=0,
        ),
        "meters": Column("how far it is", METERS, "metres|distance?|dist?|거리?"),
        "toll": _price("what it costs in tolls", "toll|tolls|toll cost|toll fee|toll price|통행료"),
        "profile": _PROFILE,
    },
)

PROGRESS = Table(
    "progress",
    max_rows=MAX_PROGRESS_ROWS,
    key=("order_id",),
    columns={
        "order_id": _ORDER_ID,
        "delivery_date": _day("배송일|배송일자|date?|날짜?"),
        "status": Column(
            "what happened", WORD, "state|result|outcome|delivery status|상태|배송상태|배송결과", joins=", "
        ),
        "time": Column("when it happened", TIME, _TIME),
        "succeeded": Column(
            "whether it went well", WORD, "did succeed|success|successful|is success|성공여부"
        ),
        "vehicle_id": _vehicle("|driver?|driver name?|기사?|배송기사?"),
        "part": Column("which part of a split order", WORD),
    },
)

ROUTES = Table(
    "routes",
    max_rows=MAX_ORDERS,
    key=("order_id",),
    columns={
        "vehicle_id": _vehicle(),
        "order_id": _ORDER_ID,
        "trip": Column("the trip, counted from 1", WHOLE, "trip no|trip number|회차|회전", valid=(1, 100)),
        "sequence": Column(
            "the stop's place in the route",
            NUMBER,
            "seq|stop no|stop number|stop sequence|순서|배송순서|방문순서",
            valid=_ANY_AMOUNT,
        ),
        "from_sequence": Column("the place of its collection in the route", NUMBER, valid=_ANY_AMOUNT),
        "part": Column("the part of a split order, counted from 1", WHOLE, valid=(1, 100)),
        "delivery_date": _day(),
    },
)

TRAFFIC = Table(
    "traffic",
    max_rows=MAX_VEHICLES,
    key=("from", "factor"),
    columns={
        "from": Column(
            "when the factor starts",
            TIME,
            "start|start time|from time|time|시작|시작시간|시각",
            required=True,
        ),
        "to": Column("when it ends", TIME, "until|end|end time|to time|종료|종료시간"),
        "factor": Column(
            "2 where drives take twice as long",
            NUMBER,
            "multiplier|traffic factor|계수|배율",
            valid=(0.1, 20),
            required=True,
        ),
        "days": Column("the weekdays on which it holds", WEEKDAYS, "day|weekday|weekdays|요일"),
    },
)

ACTUALS = Table(
    "actuals",
    max_rows=MAX_PROGRESS_ROWS * 10,
    key=("vehicle_id", "time"),
    columns={
        "delivery_date": _day(),
        "vehicle_id": _vehicle("|driver?|driver id?|courier?|courier id?|기사?"),
        "lat": replace(ORDERS["lat"], headers=_LAT),
        "lon": replace(ORDERS["lon"], headers=_LON),
        "time": Column("when the stop was done", TIME, _TIME),
        "order_id": _ORDER_ID,
        "coordinates": replace(ORDERS["coordinates"], headers=_POINT),
        "kind": Column("stop or depot", WORD, "stop kind|stop type", joins=", "),
        "location_id": replace(_PLACE, headers="location code|place id"),
        "service_min": replace(ORDERS["service_min"], headers="service minutes"),
        "profile": _PROFILE,
        "follows": Column("whether it comes straight after the stop before", WORD, "follows on"),
    },
)

PLACES = Table(
    "places",
    max_rows=MAX_MATRIX_ROWS,
    key=("lat", "lon"),
    columns={
        **{
            name: replace(ORDERS[name], gathers=False)
            for name in (
                *("house_number", "address2", "town", "province", "postcode", "country"),
                *("coordinates", "service_min", "window", "window_start", "window_end", "note"),
            )
        },
        "lat": replace(ORDERS["lat"], valid=(-90, 90), required=True),
        "lon": replace(ORDERS["lon"], valid=(-180, 180), required=True),
        "address": replace(ORDERS["address"], headers=f"full address|{ORDERS['address'].headers}"),
        "location_id": replace(_PLACE, headers=f"{_PLACE.headers}|id?"),
        "credit": Column("whose data it is", WORD, "attribution"),
        # What vrpmd writes beside unplaced addresses and the geocoder's answers, which may serve as a book.
        "orders": Column("the orders that wait for this point", TEXT),
        "nearest": Column("the book's most alike addresses", TEXT),
        "found": Column("the house that the geocoder found", TEXT),
        "last_used": Column("the last day that needed it", TEXT),
    },
)

TABLES = {table.name: table for table in (ORDERS, FLEET, MATRIX, PROGRESS, ROUTES, TRAFFIC, ACTUALS, PLACES)}


def mapping_for(table: Table, mapping: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """The headers that [columns] gives each column of one table: none for a column that it switches off.

    [columns.fleet] and the like speak of that table alone.
    """
    shared = {
        name: headers for name, headers in mapping.items() if table.accepts(name) and name not in TABLES
    }
    return {
        name: tuple(filter(None, [headers] if isinstance(headers, str) else headers))
        for name, headers in (shared | dict(mapping.get(table.name, {}))).items()
    }


def expected_headers(table: Table, mapping: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """The part of [columns] that a file must have. A shared name is owed only by the first table with it."""
    own = mapping.get(table.name, {})

    def first_with(name: str) -> Table:
        return MATRIX if name in MATRIX.key else next(each for each in TABLES.values() if each.accepts(name))

    return {
        name: headers
        for name, headers in mapping_for(table, mapping).items()
        if name in own or table is first_with(name)
    }


def check_mapping(mapping: Mapping[str, Any], tables: Mapping[str, Table] = TABLES) -> None:
    """Raise ValueError for a key of [columns] that names no column."""
    for name, header in mapping.items():
        if isinstance(header, Mapping):
            if name not in TABLES:
                raise ValueError(f"[columns.{name}] is not a table; the tables are {', '.join(TABLES)}")
            check_mapping(header, {name: TABLES[name]})
        elif not any(table.accepts(name) for table in tables.values()):
            known = [column for table in tables.values() for column in table.columns]
            close = difflib.get_close_matches(name.lower(), known, n=1)
            if header in known:
                raise ValueError(f'the column comes first, then your header: {header} = "{name}"')
            raise ValueError(f"{name} is not a column" + (f"; did you mean {close[0]}?" if close else ""))
        elif not isinstance(header, str) and len(header) > 1:
            joined = {each for table in tables.values() for each in table.columns if table[each].joins}
            if name not in joined:
                raise ValueError(
                    f"{name} takes one header. Several can be joined for {', '.join(sorted(joined))}"
                )
