"""An unread column refuses the day if its cells say that it matters, and only then."""

import tomllib

import pytest
from support.advice import followed
from support.tables import DATE, site, write

from vrpmd.flows.intake.proposal import propose
from vrpmd.flows.intake.steps import read_day, validate_tables
from vrpmd.flows.intake.tables.progress import read_progress
from vrpmd.schemas.errors import InputError, NotArrivedError

pytestmark = pytest.mark.usefixtures("tables_only")

ORDERS = {"order_id": ("a", "b"), "lat": (37.5, 37.6), "lon": (127.1, 127.1), "demand_kg": (1, 2)}
FLEET = {
    "vehicle_id": ("v1", "v2"),
    "depot_lat": (37.5, 37.5),
    "depot_lon": (127, 127),
    "capacity_kg": (9, 9),
}
UNLOADED = {"demand_kg": None}


def table(columns):
    columns = {header: cells for header, cells in columns.items() if cells}
    rows = (columns, *zip(*columns.values(), strict=True))
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)


def judged(folder, orders, fleet, toml=""):
    """The day, and the headers that `check --write` would carry."""
    files = {"orders": table(ORDERS | orders), "fleet": table(FLEET | fleet)}
    paths = {name: str(write(folder / name, text)) for name, text in files.items()}
    settings = site(**paths, **{"site": "leeds"} | tomllib.loads(toml))
    day = validate_tables(raw := read_day(settings, DATE), settings)
    return day, propose(raw, settings).carry


# The orders' columns, the fleet's, and what the refusal must say. Unrelated doubts share a day.
DOUBTS = [
    (
        {"Credit status": ("OK", "Stop"), "Versandart": ("Lieferung", "DHL Paket")},
        {"Range (km)": (90, 120)},
        'status = "Credit status"|kind = "Versandart"|max_km = "Range (km)"',
    ),
    (
        UNLOADED | {"Qty": (1, 2), "Gewicht": (4, 5), "Opening hours": ("Mo-Fr 14:00-18:00", "")},
        {"capacity_kg": None, "capacity": (9, 9)},
        'demand = "Gewicht"|in a column window. If it plays no part',
    ),
    (
        {
            "Temperature": ("Ambient", "Frozen"),
            "Roll cages": (3, 3),
            "Requested": ("2026-03-02", "2026-04-20"),
        },
        {"Reefer": ("no", "yes"), "Roll cages": (4, 4), "Out of service until": ("", "2026-03-20")},
        'kept cold|capacity_x|delivery_date = "Requested"|off the road',
    ),
    (
        {"Closed on": ("Mon", "Tue"), "Período": ("Manhã", "Tarde"), "Liefersperre": ("", "01")},
        {"Sun": ("08:00-16:00", ""), "Mon": ("13:00-19:00", "OFF")},
        "Give the open ones|window = \"Período\"|hold = \"Liefersperre\"|'Sun' holds marks|'Mon' holds marks",
    ),
    (
        {"Opens": ("14:00", "9:12"), "Shuts": ("15:00", "10:47"), "Drop day": ("02.03.2026", "27.02.2026")},
        {"Clock in": ("07:00", "9:30"), "Knock-off": ("15:00", "17:00"), "Drop limit": (8, 6)},
        'window_start = "Opens"|window_end = "Shuts"|delivery_date = "Drop day"|shift_end = "Knock-off"|'
        'max_orders = "Drop limit"',
    ),
    (
        {"Bis": ("11 am", ""), "Von": ("9 am", ""), "배송희망일": (20260302, 20260304), "UoM": ("kg", "g")},
        {"Runs": ("mon-fri", "sat"), "Home lat": (37.61, 37.62), "Home lon": (127.2, 127.23)},
        'window_start = "Von"|delivery_date = "배송희망일"|'
        'load_unit = "UoM"|days = "Runs"|end_lon = "Home lon"',
    ),
    (
        {"Termin": ("2026-03-02T05:00:00Z", ""), "Promised": ("2 Mar 2026 16:00", "2 Mar 2026 16:20")},
        {"Today": ("ok", "sick"), "Tue": ("x", "")},
        'window_start = "Termin"|window_end = "Promised"|available = "Today"|one weekday',
    ),
    (
        {"appt": (1772427600, 1772431200), "Route Area": ("north", "West"), "Handling": ("Cold", "")},
        {"zones": ("North", "South"), "skills": ("cold", "")},
        'window_start = "appt"|zone = "Route Area"|requires = "Handling"',
    ),
    (
        {"Opening (s)": (36000, 50400), "Courier": ("Kim", ""), "Ships from": ("east", "east")},
        {"driver": ("Kim", "Lee"), "depot_id": ("east", "west")},
        'window_start = "Opening (s)"|assigned_to = "Courier"|depot_id = "Ships from"',
    ),
    (
        {"Janela": ("9-12", "13-17"), "Type": ("Frozen", "Dry"), "Tail lift": ("yes", "no")},
        {"Body": ("dry", "frozen"), "Tail lift": ("no", "yes")},
        'window = "Janela"|requires = "Type"|skills = "Body"|a skill',
    ),
    (
        {"Hours": ("before 12:00", "14:00-16:00"), "requires": ("cold", ""), "zone": ("A", "B")},
        {"Cold": ("y", ""), "Patch": ("A;C", "B")},
        'window = "Hours"|a skill|zones = "Patch"',
    ),
    (
        {
            "window": ("9-12", ""),
            "Or else": ("14:00-16:00", ""),
            "tz": ("UTC", "UTC"),
            "요일": ("월수금", "화목"),
        },
        {},
        'window2 = "Or else"|the time zone|weekdays = "요일"',
    ),
    (
        {
            "Shipping method": ("Evening (18:00-21:00)", ""),
            "Branch": ("Leeds", "York"),
            "Empties (kg)": (4, ""),
        },
        {},
        'times such as|site = "Branch"|pickup_kg = "Empties (kg)"',
    ),
    (
        {
            "From": ("9:00", ""),
            "windw_end": ("11:00", ""),
            "Warehouse": ("Leeds", "west"),
            "Approved": (1, 0),
        },
        {},
        'window_start = "From"|window_end = "windw_end"|site = "Warehouse"|released = "Approved"',
    ),
    (
        {
            "Date": ("2026-03-02", "2026-02-27"),
            "Order type": ("Pick-up", "In-store pickup"),
            "Volume (m3)": (1, 2),
        },
        {},
        'delivery_date = "Date"|kind = "Order type"|demand_m3 = ""',
    ),
    (
        {
            "Shop lat": (37.55, 37.56),
            "Shop lng": (127.05, 127.06),
            "Collection street": ("1 High St", "2 Low St"),
        },
        {},
        'from_lat = "Shop lat"|from_lon = "Shop lng"|to be collected',
    ),
    (
        UNLOADED | {"Brutto": (20.5, 4), "Price": (9, 3), "Cancel Reason": ("", "customer")},
        {},
        'demand_kg = "Brutto"|hold = "Cancel Reason"',
    ),
    (
        UNLOADED | {"Item grams": (500, 40), "Units": (1, 6), "Delivery block": ("", "X")},
        {},
        'item_count = "Units"|hold = "Delivery block"',
    ),
    (
        UNLOADED | {"Delivered at": ("2026-02-27 10:11", ""), "Stage": ("new", "Refunded")},
        {"capacity_kg": None, "Nutzlast": (800, 900)},
        'hold = "Delivered at"|status = "Stage"|capacity = "Nutzlast"',
    ),
    (
        {"t0_s": (36000, 50400), "Shop": ("37.52, 127.03", "37.53, 127.04"), "Install minutes": (20, 45)},
        {"On duty": ("yes", "no"), "In workshop": ("", "x")},
        'window_start = "t0_s"|a second point|'
        'service_min = "Install minutes"|available = "On duty"|In workshop',
    ),
]


@pytest.mark.parametrize(("orders", "fleet", "said"), DOUBTS, ids=[" ".join(each[0]) for each in DOUBTS])
def test_a_doubt_is_not_carried_away_and_its_advice_ends_it(tmp_path, orders, fleet, said):
    day, carry = judged(tmp_path, orders | {"Gift": ("yes", "no")}, fleet | {"Year": (2019, 2022)})
    message = "\n".join(day.validation["doubts"])
    assert [part for part in said.split("|") if part not in message] == []
    assert {"Gift", "Year"} <= {*carry} <= {"Gift", "Year", "Price", "Reefer"}
    assert judged(tmp_path, orders, fleet, followed("", message))[0].validation["doubts"] == []


def test_all_doubts_come_at_once_and_carrying_ends_them(tmp_path):
    orders = {"Opens": ("14:00", ""), "Day": ("Mon", "Tue"), "delivery_date": ("2026-03-02 14:00", "")}
    fleet = {"Knock-off": ("15:00", "17:00")}
    doubts = judged(tmp_path, orders, fleet)[0].validation["doubts"]
    day, _ = judged(tmp_path, orders, fleet, followed("", "\n".join(doubts), -1))
    assert (len(doubts), day.validation["doubts"], len(day.orders)) == (4, [], 2)


EXPORTS = {
    "shopify": """
        Name|#1001|#1002; Email|a@example.com|b@example.com; Financial Status|paid|pending;
        Paid at|2026-03-02 06:30:00 +0900|; Fulfillment Status|unfulfilled|partial; Fulfilled at||;
        Accepts Marketing|yes|no; Currency|KRW|KRW; Subtotal|36000|46083; Shipping|3000|0;
        Taxes|0.00|9.30; Total|39000|46083; Discount Code|MARCH10|;
        Shipping Method|Standard|Express 24-48h;
        Created at|2026-03-02 09:15:00 +0900|2026-03-01 23:41:07 +0900; Lineitem quantity|2|1;
        Lineitem name|Return label|Draft beer; Lineitem price|37.50|12.00; Lineitem sku|10-12|9-12;
        Lineitem requires shipping|true|true; Lineitem taxable|true|false;
        Lineitem fulfillment status|pending|pending; Billing Name|Kim|Customer 2;
        Billing City|Leeds|York; Billing Zip|46083|46084; Billing Country|FR|FR;
        Shipping Zip|04524|04525; Cancelled at||; Payment Method|Card|Cash; Refunded Amount|0.00|0.00;
        Vendor|Cold|Other; Id|5001|5002; Tags|gift|vip, new; Risk Level|Low|High; Source|web|pos""",
    "woocommerce": """
        Order Number|1|2; Order Status|Processing|Processing;
        Order Date|2026-03-02 08:30|2026-03-01 21:00; Customer Note|Ring at 9:00-10:00|;
        Paid Date|2026-03-02 08:31|; Completed Date||; Modified Date|2026-03-02 10:00|;
        Payment Method Title|Direct bank transfer|Cash on delivery; Payment status|completed|unpaid;
        Cart Discount Amount|0|5; Shipping Method Title|Flat rate|Free shipping;
        Order Total Amount|43200|900; SKU|0900|1430; Item #|1|1; Quantity|3|1; Item Cost|14.00|9.15;
        Customer User|7|9""",
    "amazon": """
        order-id|111-1|111-2; order-item-id|20260302143000|20260303101500;
        purchase-date|2026-03-01T23:10:11+00:00|2026-02-27T04:00:00+00:00;
        payments-date|2026-03-02T01:10:11+00:00|;
        reporting-date|2026-03-02T02:00:00+00:00|2026-03-02T02:00:00+00:00; days-past-promise|0|-2;
        promise-date|2026-03-02T14:59:59+00:00|2026-03-04T14:59:59+00:00;
        buyer-email|a@example.com|b@example.com; quantity-purchased|1|4; quantity-shipped|0|0;
        quantity-to-ship|1|4; ship-service-level|Standard|Expedited; ship-state|WA|SA;
        ship-postal-code|46083|46085; is-business-order|false|true; is-prime|true|false;
        is-buyer-requested-cancellation|false|false""",
    "naver": """
        상품주문번호|2026030212345671|2026030198765432; 주문번호|2026030211111|2026030122222; 송장번호||;
        배송방법|택배,등기,소포|직접전달; 주문상태|발송대기|결제완료; 주문세부상태|신규주문|발주확인;
        결제일|2026.03.02 08:40|2026.03.01 22:05; 발주확인일|2026.03.02 09:00|;
        발송기한|2026.03.05 23:59|2026.03.02 23:59; 주문일시|2026.03.02 08:39|2026.03.01 22:04;
        상품명|냉동 만두|사과; 수량|2|1; 상품가격|36000|12000; 배송비 합계|3000|0; 구매자명|고객1|고객2;
        결제위치|MOBILE|PC; 우편번호|46083|46084""",
    "onfleet": """
        shortId|a1|b2; Order ID|1|2; status|unassigned|assigned;
        creationTime|1772409600000|1772380000123; timeLastModified|1772413200000|1772413200555;
        completionTime||; didSucceed||; pickupTask|false|false;
        trackingURL|https://example.com/a|https://example.com/b; quantity|1|3; serviceTime|5|3;
        merchant|Shop|Shop""",
    "circuit": """
        Stop ID|s1|s2; Time window|09:00-12:00|; ETA|09:37|11:04; Planned arrival|09:37|11:04;
        Stop number|1|2; Package count|1|2; Products|Box|Bag; Seller name|Shop|Shop;
        Attempted|false|false; Row|Stop|Stop; Proof required|yes|no""",
    "erp": """
        Order No|4500001|4500002; Doc. Date|27.02.2026|02.03.2026; Created On|02.03.2026|27.02.2026;
        Entry time|09:12:44|16:00:00; Delivery date|20260302|20260302; Goods issue|02.03.2026|01.03.2026;
        Sold-to|10020|46085; Ship-to|10020|43200; Plant|1000|1000; Warehouse|WH1|WH1; Material|900|1200;
        Order Qty|5|12; UoM|EA|KG; Net value|127.10|37.55; Payment terms|30|14; Delivery block||;
        Incoterms|DAP|DAP; Priority|Normal|High; Service|Standard|Express;
        Best before|05.03.2026|09.03.2026; Size|L|L""",
    "tms": """
        Shipment ID|S1|S2; Status|Booked|Ready for dispatch;
        Angelegt|2026-03-01 17:22:09|2026-03-02 09:02:51; Ship by|2026-03-02|2026-03-05;
        Invoice date|2026-03-03|2026-03-02;
        Vencimento|07/03/2026|15/03/2026; Origin address|1 Dock Rd|1 Dock Rd; Origin lat|37.5|37.5;
        Origin lon|127.0|127.0; Pieces|3|1; Rate|127.25|126.90; Lead time|7|14; Hazmat|N|N;
        Email status|delivered|failed; Colour|white|red; Country|KR|KR; Bin|9-12|10-14;
        Weight unit|kg|KG; Picker|Sam|Sam; Coupon||FRIDAY; Last name|Leeds|Kim""",
}
WIDE_FLEET = {
    "driver": ("Kim", "Lee"), "skills": ("cold", ""), "Colour": ("white", "red"), "Year": (2019, 2022),
    "MOT due": ("2026-03-02", "2026-03-09"), "Last seen": ("2026-03-02 09:00", "2026-03-01 18:12"),
    "Odometer": (46083, 36000), "Max speed": (90, 110), "Tank capacity": (70, 80), "Leased": ("no", "yes"),
    "Country": ("KR", "KR"), "Fuel": ("diesel", "electric"),
}  # fmt: skip


@pytest.mark.parametrize("name", EXPORTS)
def test_an_ordinary_wide_export_needs_no_settings(tmp_path, name):
    """Synthetic rows under the kinds of header that these programs write."""
    columns = {
        header: cells for header, *cells in (each.strip().split("|") for each in EXPORTS[name].split(";"))
    }
    loads = {} if name in ("amazon", "erp", "tms") else UNLOADED
    day, _ = judged(tmp_path, {"order_id": None} | loads | columns, WIDE_FLEET)
    assert day.validation["doubts"] == []
    assert day.orders["cancelled"].tolist() == [False, False]


def test_rows_that_do_not_ride_are_no_evidence(tmp_path):
    orders = {"status": ("open", "cancelled"), "Cancel reason": ("", "customer"), "Call": ("", "14:00")}
    day, carry = judged(tmp_path, orders, {})
    assert (day.validation["doubts"], "Cancel reason" in carry) == ([], False)


@pytest.mark.parametrize(
    ("column", "status", "time"),
    [
        ({"Was successful": ("Y", "N")}, "failed", None),
        ({"POD Time": ("8:44 AM", "8:58 AM")}, "delivered", 58),
    ],
)
def test_progress_is_judged_alike(tmp_path, column, status, time):
    day, _ = judged(tmp_path, {}, {})
    harmless = {"Window end": ("12:00", "13:00"), "Signed": ("yes", "no"), "Failure reason": ("", "none")}
    reports = {"order_id": ("a", "b"), "status": ("Completed", "Completed")} | harmless | column
    path = write(tmp_path / "progress.csv", table(reports))
    with pytest.raises(InputError, match=next(iter(column))) as raised:
        read_progress(path, day)
    last = read_progress(path, day, site(**tomllib.loads(followed("", str(raised.value))))).iloc[-1]
    assert (last["status"], last["time"].minute if time else None) == (status, time)
    carried = read_progress(path, day, site(**tomllib.loads(followed("", str(raised.value), -1))))
    assert carried["status"].tolist() == ["delivered"] * 2


def test_a_header_that_the_settings_name_must_be_there(tmp_path):
    toml = '[columns.orders]\nwindow = "Slot"\nnote = "Memo"\nlat = "Y"\n'
    day, _ = judged(tmp_path, {}, {}, toml)
    (doubt,), (warning,) = day.validation["doubts"], day.validation["warnings"]
    assert ("'Slot'" in doubt, "'Memo'" in warning) == (True, True)
    assert judged(tmp_path, {}, {}, followed(toml, doubt))[0].validation["doubts"] == []
    added = site(orders=str(tmp_path / "orders"), intake={"due_statuses": ["paid"]}, **tomllib.loads(toml))
    assert validate_tables(read_day(added, DATE, "add"), added, day).validation["doubts"] == []


def test_due_statuses_need_a_status(tmp_path):
    (doubt,) = judged(tmp_path, {}, {}, '[intake]\ndue_statuses = ["paid"]')[0].validation["doubts"]
    assert "has no status" in doubt


@pytest.mark.parametrize("more", [{}, {"Weight unit": ("lb", "g")}])
def test_a_load_is_converted_from_its_cell_s_unit(tmp_path, more):
    day, _ = judged(
        tmp_path, UNLOADED | {"Weight": ("10 LBS", "500g")} | more, {"capacity_kg": ("1.5 t", "9 kg")}
    )
    assert (day.validation["doubts"], day.orders["demand_kg"].tolist()) == ([], [4.5359237, 0.5])
    assert day.fleet["capacity_kg"].tolist() == [1500, 9]


def test_a_payload_is_offered_in_the_orders_unit(tmp_path):
    fleet = {"capacity_kg": None, "Nutzlast": (800, 900)}
    doubt = judged(tmp_path, {}, fleet)[0].validation["doubts"][-1]
    day, _ = judged(tmp_path, {}, fleet, followed("", doubt))
    assert (day.validation["doubts"], day.units) == ([], ("kg",))


def test_another_branch_s_rows(tmp_path):
    orders = {header: cells * 2 for header, cells in ORDERS.items()} | {"order_id": "abcd"}
    shops = orders | {"Filiale": ("Leeds North", "York", "Hull", "Selby")}
    assert judged(tmp_path, shops, {})[0].validation["doubts"] == []
    orders["Filiale"] = ("Leeds North", "York") * 2
    toml = followed("", judged(tmp_path, orders, {})[0].validation["doubts"][0])
    with pytest.raises(NotArrivedError) as raised:
        judged(tmp_path, orders, {}, toml)
    assert judged(tmp_path, orders, {}, followed(toml, str(raised.value)))[0].orders["order_id"].tolist() == [
        "a",
        "c",
    ]


def test_a_named_load_is_converted_from_its_header_s_unit(tmp_path):
    day, _ = judged(tmp_path, UNLOADED | {"Peso (t)": (0.007, 1.1)}, {}, 'columns.demand_kg = "Peso (t)"')
    assert day.orders["demand_kg"].tolist() == [7, 1100]


@pytest.mark.parametrize(("heading", "doubts"), [("Tuesday 3 March", 1), ("CANCELLED", 1), ("Monday", 0)])
def test_a_heading_between_the_rows(tmp_path, heading, doubts):
    orders = {"order_id": (heading, "b"), "lat": ("", 37.6), "lon": ("", 127.1), "demand_kg": ("", 2)}
    assert len(judged(tmp_path, orders, {})[0].validation["doubts"]) == doubts


def test_an_undated_export_is_the_same_in_another_order(tmp_path):
    def checksum(orders):
        return judged(tmp_path, orders, {})[0].sources["orders"]["undated"]

    turned = {header: cells[::-1] for header, cells in ORDERS.items()} | {"Batch": (7, 7)}
    assert checksum({}) == checksum(turned) != checksum({"demand_kg": (1, 3)})
