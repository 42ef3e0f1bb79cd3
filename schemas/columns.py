"""The columns of the input tables, and the other names people give them."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .limits import MAX_MATRIX_ROWS, MAX_ORDERS, MAX_PROGRESS_ROWS, MAX_VEHICLES


@dataclass(frozen=True)
class Table:
    """`columns` gives each column's synonyms, separated by `|`. Case, spaces and punctuation are ignored.

    A synonym that ends in `?` is too general to rival another, and counts only when it is alone.
    """

    name: str
    key: tuple[str, ...]  # the columns without which a header row is not this table's
    max_rows: int
    columns: Mapping[str, str]
    loads: tuple[str, ...] = ()  # the columns that may carry a unit, as in demand_kg

    def load_of(self, column: str) -> str | None:
        """demand for demand_kg, and None for a column that is no load."""
        stem = column.partition("_")[0]
        return stem if stem in self.loads else None

    def accepts(self, column: str) -> bool:
        return column in self.columns or bool(self.load_of(column))


def load_column(load: str, unit: str) -> str:
    """demand_kg for ("demand", "kg"), and demand for the bare unit."""
    return f"{load}_{unit}" if unit else load


_ORDER_ID = (
    "order|order no|order nr|order number|order num|order ref|order reference|order code|tracking no|"
    "tracking number|tracking id|waybill|waybill no|shipment id|shipment no|parcel id|delivery id|"
    "주문번호|주문 id|운송장번호|송장번호|consignment no?|stop id?|job id?|id?|reference?|ref?|index level 0?"
)
_LAT, _LON = "lat|latitude|위도", "lon|lng|long|longitude|경도"
_DEPOT = "depot|depot name|depot code|warehouse|warehouse id|hub|hub id|물류센터|센터|출고지|차고지"


def _joined(firsts: str, seconds: str) -> str:
    return "|".join(f"{first} {second}" for first in firsts.split("|") for second in seconds.split("|"))


_WINDOW = "window|time window|delivery window|tw|slot|time slot|delivery time"
_AT_THE_DOOR = "delivery|customer|destination|dest|dropoff|ship to|배송지"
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


def _of_the_recipient(english: str, korean: str) -> str:
    """With the word that says whose it is first, so that Shipping city is chosen before City."""
    return f"{_joined(_SHIP_TO, english)}|{_joined(_RECEIVER, korean)}|{english}|{korean}"


def _window_side(sides: str) -> str:
    """Also with a word for the form of its times, as in window_start_ms."""
    ends = _joined(_WINDOW, sides)
    return f"{ends}|{_joined(ends, 'time|at|ms|unix|epoch|timestamp')}"


def _vague(synonyms: str) -> str:
    return "|".join(f"{synonym}?" for synonym in synonyms.split("|"))


LATER_WINDOWS = ("window2", "window3", "window4")


def _later_windows() -> dict[str, str]:
    columns = {}
    for name in LATER_WINDOWS:
        number = name.removeprefix("window")
        columns[name] = numbered = _joined(_WINDOW, number)
        for side, words in (("start", "start|from"), ("end", "end|to")):
            columns[f"{name}_{side}"] = (
                f"{_joined(numbered, words)}|{_joined(_joined(_WINDOW, words), number)}"
            )
    return columns


ORDERS = Table(
    "orders",
    max_rows=MAX_ORDERS,
    key=("order_id",),
    loads=("demand", "pickup"),
    columns={
        "order_id": _ORDER_ID,
        "lat": f"{_LAT}|{_joined(_AT_THE_DOOR, _LAT)}",
        "lon": f"{_LON}|{_joined(_AT_THE_DOOR, _LON)}",
        "coordinates": f"lat lon|lat lng|lat long|latitude longitude|위경도|{_POINT}",
        "location_id": "location code|place id|location?",
        "delivery_date": _DAY,
        "demand": "load|weight|gross weight|total weight|volume|중량|무게|부피|물량|"
        "quantity?|qty?|parcels?|packages?|pieces?|boxes?|pallets?|수량?|박스수?",
        "pickup": "pickup weight|pickup volume|pickup load|pickup quantity|pickup qty|회수량|수거량|"
        "회수중량|수거중량|return weight?",
        "item_count": "load multiplier",
        "stop_min": "parking min|parking time?|주차시간?",
        "ready_at": "release time|available at|출고가능시간|출고가능시각",
        "service_min": "service?|service time?|service duration?|stop time?|stop duration?|"
        "planned service time?|dwell time?|unloading time?|작업시간?|서비스시간?|하차시간?|duration?",
        "window_start": f"{_window_side('start|from|begin|open')}|earliest|earliest time|"
        "earliest arrival|earliest delivery|ready time|deliver after|not before|time from|배송시작시간|"
        "earliest delivery time?|deliver from?|희망시작시간|시작시간?|start time?",
        "window_end": f"{_window_side('end|to|until|close')}|latest|latest time|latest arrival|"
        "latest delivery|due time|deliver by|deliver before|not after|deadline|time to|배송종료시간|"
        "latest delivery time?|deliver until?|희망종료시간|배송마감시간|종료시간?|end time?",
        "window": "time window|delivery window|time slot|delivery slot|배송시간대|배송희망시간|희망배송시간|"
        "희망시간|시간대?|배송시간?|slot?",
        **_later_windows(),
        "zone": "delivery zone|territory|배송권역|권역|배송구역|구역?",
        "assigned_to": "assigned vehicle|assigned driver|assigned to driver|assigned to vehicle|"
        "지정차량|지정기사|담당기사?|담당차량?",
        "site": "site",
        "weekdays": "delivery days|delivery weekday|visit days|배송요일",
        "kind": "stop type|task type|job type|stop kind|shipping method|shipping method title|"
        "delivery method|배송방법|type?",
        "load_unit": "weight unit|weight units|weight uom|unit of weight|volume unit|volume uom|"
        "중량단위|무게단위",
        "from_lat": _joined("from|pickup|collection|origin|픽업지|상차지", _LAT),
        "from_lon": _joined("from|pickup|collection|origin|픽업지|상차지", _LON),
        "hold": "on hold|is on hold|held|hold flag|credit hold|do not ship|do not deliver|"
        "보류|보류여부|배송보류",
        "released": "is released|ready to ship",
        "priority": "prio|우선순위",
        "requires": "required skills|required skill|skills|skill|requirements|필요조건|요구사항?|"
        "vehicle features?|required features?",
        "depot_id": _DEPOT,
        "recipient": "recipient name|consignee|receiver|수하인|수하인명|수취인|수취인명|받는분|받는분 성명|"
        f"받는사람|수령인|{_vague(_of_the_recipient('name|full name', '이름|성명|성함'))}|"
        "수령인명?|수령자?|수령자명?|고객명?|customer?",
        "address": "delivery address|shipping address|ship to address|addr|주소|배송지|배송주소|배송지 주소|"
        "받는분 주소|수취인 주소|수하인 주소|"
        + _vague(
            _of_the_recipient(
                "address|address 1|address line 1|addr 1|street|street 1|street address|street name|"
                "address line one",
                "주소|기본주소|도로명주소|주소1|전체주소|기본배송지|통합배송지",
            )
        ),
        "house_number": _of_the_recipient("house number|house no|street number|street no", "건물번호"),
        "address2": _of_the_recipient(
            "address 2|address line 2|addr 2|street 2|street address 2|address 3|address line 3|address 4|"
            "flat|flat no|flat number|apartment|apartment number|apt|apt no|apt suite|suite|floor|"
            "building|building name|address line two|unit no|unit number|apt unit|apt suite unit|"
            "apartment suite|suite number|house number addition|house number suffix|house number extension",
            "상세주소|주소2|나머지주소|주소상세|상세배송지|동호수|건물명",
        ),
        "town": _of_the_recipient("city|town|town city|suburb|locality", "시군구|도시"),
        "province": _joined(_SHIP_TO, "state")
        + "|"
        + _of_the_recipient("province|state province|county", "시도"),
        "postcode": _of_the_recipient("postcode|postal|postal code|zip|zip code|zip postal code", "우편번호"),
        "country": _of_the_recipient("country|country code", "국가"),
        "phone": _of_the_recipient(
            "phone|phone no|phone number|telephone|telephone number|tel|tel no|mobile|mobile no|"
            "mobile number|mobile phone|cell|cell phone|phone 1|phone 2|alternate phone|"
            "mobile phone number|cell number|cell phone number",
            "전화|전화번호|연락처|휴대폰|휴대폰번호|핸드폰|핸드폰번호|휴대전화|휴대전화번호|안심번호|"
            "연락처1|연락처2|전화번호1|전화번호2",
        )
        + "|contact number|contact no",
        "note": _joined("delivery|shipping|driver|customer|special|order|access", _NOTE)
        + "|notes|instructions|gate code|door code|access code|buzzer|"
        "배송메시지|배송메세지|배송메모|배송요청사항|"
        "배송시 요청사항|배송시 유의사항|공동현관 비밀번호|출입방법|"
        "comment?|comments?|remarks?|memo?|메모?|비고?|요청사항?",
        "cancelled": "canceled|is cancelled|is canceled|is refunded|refunded|취소|취소여부|환불여부|"
        "deleted|is deleted|void|voided|삭제여부|"
        + _joined("cancelled|canceled|refunded|voided|deleted", "at|on|date|time")
        + "|date cancelled|date canceled|cancellation date|cancellation time|"
        + _joined("취소|주문취소|취소완료|환불완료", "일|일자|일시|시각|시간"),
        "status": _joined(
            "order|delivery|shipping|shipment|fulfillment|fulfilment|financial|payment|refund|item|line item",
            "status",
        )
        + f"|{_joined('order|fulfillment|fulfilment|payment', 'state')}"
        + f"|{_joined('주문|배송|결제|처리|진행|클레임|주문세부|주문처리', '상태')}|상태?",
    },
)

FLEET = Table(
    "fleet",
    max_rows=MAX_VEHICLES,
    key=("vehicle_id",),
    loads=("capacity",),
    columns={
        "vehicle_id": f"{_VEHICLE}|id?|plate?|licence plate?|license plate?|registration?",
        "site": "site",
        "depot_id": _DEPOT,
        "depot_lat": f"{_LAT}|{_joined('depot|start|warehouse|차고지|센터|출발지', _LAT)}",
        "depot_lon": f"{_LON}|{_joined('depot|start|warehouse|차고지|센터|출발지', _LON)}",
        "depot_coordinates": f"coordinates|{_POINT}",
        "depot_address": "start address|warehouse address|차고지 주소|센터 주소|출발지 주소|address?|주소?",
        "capacity": "cap|max load|payload|max payload|max weight|max volume|load capacity|weight capacity|"
        "volume capacity|적재량|최대적재량|적재중량|용량",
        "shift_start": "start|start time|shift from|shift begin|departure|departure time|available from|"
        "work from|work start|출발시간|근무시작|근무시작시간|시작시간|출근시간?",
        "shift_end": "end|end time|shift to|shift until|shift finish|available until|available to|근무종료|"
        "work to|work until|work end|근무종료시간|종료시간|퇴근시간?|finish?|finish time?",
        "shift": "shift time|shift hours|working hours|근무시간",
        "return_by": "return time|back by|latest return|복귀시간|복귀시각",
        "skills": "skill|capabilities|equipment?|features?|vehicle features?|보유장비",
        "driver": "driver name|기사|기사명|배송기사|운전자",
        "max_trips": "maximum trips|최대회전수|회전수?|trips?",
        "reload_min": "reload?|reload time?|reload duration?|재상차시간?",
        "break_min": "lunch duration?|break duration?|break length?|휴게시간?",
        "break": "break time|break window|lunch|lunch break|lunch time|meal break|휴게|점심시간",
        "break_start": "lunch start|break from|break earliest|break start time|휴게시작|휴게시작시간",
        "break_end": "lunch end|break to|break until|break latest|break end time|휴게종료|휴게종료시간",
        "max_orders": "maximum orders|max deliveries|최대주문수|최대건수|최대배송건수|max stops?|max tasks?",
        "max_km": "max distance?|maximum distance?|최대거리?|최대주행거리?",
        "max_hours": "maximum hours|max working hours|max work hours|max shift hours|최대근무시간",
        "zones": "zone|territory|territories|배송권역|권역|담당권역|담당구역",
        "end_lat": _joined("end|finish|도착지", _LAT),
        "end_lon": _joined("end|finish|도착지", _LON),
        "end_address": "finish address|도착지 주소",
        "end_id": "end location id|end depot",
        "profile": "travel profile|routing profile",
        "count": "vehicle count|number of vehicles|대수|차량대수|quantity?|qty?",
        "available": "is available|availability|active|is active|in service|enabled|"
        "가용여부|출근여부|근무여부|운행여부|사용여부",
        "days": "working days|work days|operating days|days of week|days of the week|day of week|"
        "weekdays|weekday|available days|days available|근무요일|운행요일|요일|day?",
        "days_off": "day off|off days|rest days|휴무요일|휴무일?",
        "status": "vehicle status|차량상태|운행상태|상태",
        "delivery_date": f"{_DAY}|roster date|shift date|work date|근무일|근무일자|운행일|운행일자",
    },
)

MATRIX = Table(
    "matrix",
    max_rows=MAX_MATRIX_ROWS,
    key=("from_id", "to_id"),
    columns={
        "from_id": "from|origin|origin id|source|source id|출발|출발지",
        "to_id": "to|destination|destination id|dest|target|target id|도착|도착지",
        "seconds": "secs|sec|duration?|time?|travel time?|driving time?|travel?|소요시간?|이동시간?",
        "meters": "metres|distance?|dist?|거리?",
        "profile": "travel profile|routing profile",
    },
)

PROGRESS = Table(
    "progress",
    max_rows=MAX_PROGRESS_ROWS,
    key=("order_id",),
    columns={
        "order_id": _ORDER_ID,
        "delivery_date": "배송일|배송일자|date?|날짜?",
        "status": "state|result|outcome|delivery status|상태|배송상태|배송결과",
        "time": _TIME,
        "succeeded": "did succeed|success|successful|is success|성공여부",
        "vehicle_id": f"{_VEHICLE}|driver?|driver name?|기사?|배송기사?",
    },
)

ROUTES = Table(
    "routes",
    max_rows=MAX_ORDERS,
    key=("order_id",),
    columns={
        "vehicle_id": _VEHICLE,
        "order_id": _ORDER_ID,
        "trip": "trip no|trip number|회차|회전",
        "sequence": "seq|stop no|stop number|stop sequence|순서|배송순서|방문순서",
        "delivery_date": _DAY,
    },
)

TRAFFIC = Table(
    "traffic",
    max_rows=MAX_VEHICLES,
    key=("from", "factor"),
    columns={
        "from": "start|start time|from time|time|시작|시작시간|시각",
        "to": "until|end|end time|to time|종료|종료시간",
        "factor": "multiplier|traffic factor|계수|배율",
        "days": "day|weekday|weekdays|요일",
    },
)

ACTUALS = Table(
    "actuals",
    max_rows=MAX_PROGRESS_ROWS * 10,
    key=("vehicle_id", "time"),
    columns={
        "delivery_date": _DAY,
        "vehicle_id": f"{_VEHICLE}|driver?|driver id?|courier?|courier id?|기사?",
        "lat": _LAT,
        "lon": _LON,
        "time": _TIME,
        "order_id": _ORDER_ID,
        "coordinates": _POINT,
        "kind": "stop kind|stop type",
        "location_id": "location code|place id",
        "service_min": "service minutes",
        "profile": "travel profile|routing profile",
        "follows": "follows on",
    },
)

PLACES = Table(
    "places",
    max_rows=MAX_MATRIX_ROWS,
    key=("lat", "lon"),
    columns={
        **{
            name: ORDERS.columns[name]
            for name in (
                *("house_number", "address2", "town", "province", "postcode", "country", "lat", "lon"),
                *("coordinates", "service_min", "window", "window_start", "window_end", "note"),
            )
        },
        "address": f"full address|{ORDERS.columns['address']}",
        "location_id": "location code|place id|location?|id?",
        "credit": "attribution",
        # What vrpmd writes beside unplaced addresses and the geocoder's answers, which may serve as a book.
        **{name: name for name in ("orders", "nearest", "found", "last_used")},
    },
)

TABLES = {table.name: table for table in (ORDERS, FLEET, MATRIX, PROGRESS, ROUTES, TRAFFIC, ACTUALS, PLACES)}

JOINS = {
    **dict.fromkeys(("order_id", "vehicle_id", "location_id"), "-"),
    **dict.fromkeys(("recipient", "driver", "house_number", "postcode", "window_start", "window_end"), " "),
    **dict.fromkeys(("address", "address2", "town", "province", "status", "cancelled", "available"), ", "),
    **dict.fromkeys(("requires", "skills", "zones", "note"), "; "),
    **dict.fromkeys(("depot_address", "end_address", "hold", "released", "kind", "load_unit"), ", "),
    "phone": " / ",
}
"""The columns into which [columns] may join several headers, and what stands between them."""

GATHERED = {
    ORDERS.name: (
        "address2",
        "phone",
        "note",
        "status",
        "cancelled",
        "hold",
        "released",
        "kind",
        "load_unit",
    ),
    FLEET.name: ("status", "available"),
}
"""The columns that take every header that fits. For any other, two such headers are rivals."""

FOR_THE_DRIVER = (
    *("recipient", "phone", "note"),
    *("address", "house_number", "address2", "town", "province", "postcode", "country"),
)
"""Text that is printed, where a wrong choice between two headers is plain to see."""

UNITS = {
    "kg": "kgs|kilo|kilos|kilogram|kilograms",
    "m3": "cbm|cubic meters|cubic metres",
    "l": "litres|liters|litre|liter",
    "lb": "lbs|pounds",
    "t": "ton|tons|tonnes|톤",
    "g": "grams",
}
"""Spellings of one load unit. Different units are never converted."""

_SECONDS = {"s|sec|secs|seconds|초": 1, "min|mins|minutes|분": 60, "h|hr|hrs|hour|hours": 3600}
_METERS = {"m|meters|metres": 1, "km": 1000, "mi|miles": 1609.344}
MINUTES = ("service_min", "stop_min", "reload_min", "break_min")
MEASURES: Mapping[str, Mapping[str, float]] = {
    **{column: {names: seconds / 60 for names, seconds in _SECONDS.items()} for column in MINUTES},
    "max_hours": {names: seconds / 3600 for names, seconds in _SECONDS.items()},
    "seconds": _SECONDS,
    "meters": _METERS,
    "max_km": {names: meters / 1000 for names, meters in _METERS.items()},
}
"""For a column with a fixed unit, the units that its header may name, and what each is worth."""

SPLIT_SHIFT = (
    "For a split shift, give each part a row with a vehicle_id of its own, such as van-1-am and van-1-pm."
)

RUINED_ID = r"\d(?:[.,]\d+)?[eE]\+\d+"
"""What Excel makes of a long id, such as 1.23E+11."""

STATUSES = {
    "delivered": "done|complete|completed|배송완료|완료",
    "failed": "fail|undelivered|not delivered|배송실패|실패|미배송",
    "cancelled": "canceled|cancel|취소|주문취소|취소완료",
    "returned": "return|반송|회수",
    "open": "planned|assumed|pending|in transit|out for delivery|en route|배송중|배송전|대기",
}


def time_unit(word: str) -> int | None:
    """How many seconds one such unit is."""
    return next((seconds for names, seconds in _SECONDS.items() if word in names.split("|")), None)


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
    return {
        name: headers
        for name, headers in mapping_for(table, mapping).items()
        if name in own or table is next(each for each in TABLES.values() if each.accepts(name))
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
        elif not isinstance(header, str) and len(header) > 1 and name not in JOINS:
            raise ValueError(f"{name} takes one header. Several can be joined for {', '.join(sorted(JOINS))}")
