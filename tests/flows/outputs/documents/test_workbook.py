import datetime as dt
import io

import openpyxl
from support.views import (
    at,
    city_day,
    closed_day,
    courier_day,
    documents,
    forecast_day,
    parcel,
    replanned_day,
    view_of,
    whole_day,
)


def workbook(view, **settings):
    return openpyxl.load_workbook(io.BytesIO(documents(view, **settings)["routes.xlsx"]))


def records(tab):
    header, *rows = tab[tab.auto_filter.ref]
    return [{title.value: cell for title, cell in zip(header, row, strict=True)} for row in rows]


def test_tabs_frozen_headers_and_print_set_up():
    book = workbook(city_day(orders=4, vehicles=2, idle=["spare"]), paper="letter")
    assert book.sheetnames == ["Summary", "van-1", "van-2", "Unplanned"]
    for tab in book:
        header = tab[tab.auto_filter.ref][0][0].row
        assert tab.freeze_panes == f"B{header + 1}"
        assert tab.print_title_rows == f"${header}:${header}"
        assert (tab.page_setup.orientation, tab.page_setup.paperSize) == ("landscape", 1)
        assert tab.sheet_properties.pageSetUpPr.fitToPage
    first, _, spare = records(book["Summary"])
    assert first["Vehicle"].hyperlink.location == "'van-1'!A1"
    assert first["Driving"].value == dt.timedelta(minutes=20)
    assert [first[name].value for name in ("Load (kg)", "Capacity (kg)", "Distance (km)")] == [3, 400, 10]
    assert [spare[name].value for name in ("Vehicle", "Orders", "Departure")] == ["spare", 0, None]


def test_times_are_local_time_cells():
    first, wait, late = records(
        workbook(view_of([parcel("A", window_end=at(60)), parcel("B", minute=1000)]))["van-1"]
    )
    assert wait["Address"].value == "Wait 08:13–00:30+1"
    assert first["Arrival"].value == dt.datetime(2026, 3, 2, 8, 10)
    assert (first["Window from"].value, first["Window to"].value) == (None, dt.datetime(2026, 3, 2, 9))
    assert (late["Arrival"].value, late["Arrival"].number_format) == (
        dt.datetime(2026, 3, 3, 0, 40),
        'hh:mm"+1"',
    )


def test_text_stays_text():
    texts = [
        "=1+1",
        "{=SUM(1)}",
        "+82 2 000",
        "@x",
        "007",
        "1E5",
        "http://example.invalid",
        "<r><t>x</t></r>",
    ]
    parcels = [
        parcel(text, text, **dict.fromkeys(("recipient", "address", "phone", "note"), text)) for text in texts
    ]
    unplanned = [{"order_id": text, "row": 2, "reason": "invalid", "detail": text} for text in texts]
    book = workbook(view_of(parcels, unplanned=unplanned, driver="=2+2", site="=3+3"))
    for text, tab, row in zip(texts, book.worksheets[1:-1], records(book["Unplanned"]), strict=True):
        (stop,) = records(tab)
        cells = [
            *(stop[name] for name in ("Order", "Recipient", "Address", "Phone", "Note")),
            row["What to do"],
        ]
        assert {(cell.value, cell.data_type, cell.hyperlink) for cell in cells} == {(text, "s", None)}
    assert not [cell for tab in book for row in tab.iter_rows() for cell in row if cell.data_type == "f"]


def test_awkward_vehicle_ids_each_get_a_tab():
    ids = ["Summary", "history", "a/b", "a?b", "A_B", "it's", "x" * 40 + "1", "x" * 40 + "2", "A1"]
    book = workbook(view_of([parcel(f"order of {id_}", id_) for id_ in ids]))
    for id_, row in zip(ids, records(book.worksheets[0]), strict=True):
        tab = book[row["Vehicle"].hyperlink.location.removesuffix("!A1").strip("'")]
        assert (row["Vehicle"].value, records(tab)[0]["Order"].value) == (id_, f"order of {id_}")


def test_a_replan_in_korean():
    book = workbook(replanned_day(), language="ko")
    stops = [(stop["회차"].value, stop["상태"].value) for stop in records(book["van-1"])]
    assert stops == [(1, "배송 완료"), (1, "기존 08:23"), (1, "van-2에서 이동"), (2, "재상차"), (2, "추가")]
    assert [cell.value for cell in records(book["미배정"])[0].values()] == ["E", 6, "취소", "Bring it back."]


def values(tab, *titles):
    return [tuple(row[title].value for title in titles) for row in records(tab)]


def test_pauses_have_rows_and_later_trips_a_loading_list():
    book = workbook(whole_day())
    assert values(book["van-1"], "Order", "Status", "Collect (kg)") == [
        *(("A", None, None), ("B", None, 6), (None, "Break", None), (None, "Reload", None)),
        *(("C", None, 2), ("D", None, None), (None, "End of day", None)),
    ]
    assert values(book["Loading list"], "Trip", "Order") == [(1, "A"), (2, "D"), (2, "C")]
    assert values(book["Summary"], "Break from") == [(dt.datetime(2026, 3, 2, 8, 26),)]


def test_intervals_are_time_cells_and_said_to_be_assumed():
    tab = workbook(forecast_day())["van-1"]
    assert values(tab, "Likely done from")[-1] == (dt.datetime(2026, 3, 2, 9, 35),)
    assert "assumed" in tab["A3"].value


def test_a_closed_day_has_each_orders_outcome():
    assert values(workbook(closed_day())["Outcomes"], "Order", "Status", "Vehicle", "Delay (min)") == [
        ("A", "Delivered", "van-1", 2),
        ("B", "Delivered", "van-2", 44),
        ("C", "Failed", "van-1", 11),
        ("D", "No report", "van-1", None),
    ]


def test_hours_money_lateness_collections_and_deferred_orders():
    book = workbook(courier_day())
    assert values(book["Summary"], "Paid hours", "Cost") == [(dt.timedelta(minutes=140), 1234.5)]
    assert values(book["van-1"], "Order", "Status", "Part", "Late (min)") == [
        (None, "Wait", None, None),
        ("S", "COLLECT for No. 3", None, None),
        ("BIG", None, "part 1 of 2", 4),
        (None, "Wait", None, None),
        ("S", "Collected at No. 1", None, None),
    ]
    assert (values(book["Unplanned"], "Order"), values(book["Deferred"], "Order")) == ([], [("LATER",)])
