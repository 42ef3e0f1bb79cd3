import datetime as dt
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from support.command import vrpmd
from support.paths import TESTS
from support.tables import DATE, ids, read

from vrpmd.flows.intake.files.workbook import shown_with_zeros
from vrpmd.flows.intake.timing import times_in
from vrpmd.schemas.columns import FLEET
from vrpmd.schemas.errors import InputError, NotArrivedError

FIXTURES = TESTS / "fixtures"
ORDERS = [["Order No", "Latitude", "Lng"], ["A", 37.5, 127]]


def workbook(path, change=lambda book: None, **tabs):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in tabs.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(path / "site.xlsx")
    return path / "site.xlsx"


def test_cells_as_excel_keeps_them(tmp_path):
    def formats(book):
        book["Today"]["B5"].number_format = "00000"
        book["Today"]["G5"].number_format = r"000\-0000\-0000"
        book["Today"]["E6"].number_format = "h:mm"
        book["Today"].merge_cells("H5:H6")

    path = workbook(
        tmp_path,
        formats,
        Notes=[["Read me"]],
        Today=[
            ["Deliveries"],
            [],
            [],
            [None, "Order No", "배송일", "Weight (kg)", "Latest time", None, "Phone", "Depot"],
            [None, 42, DATE, 1.125, dt.time(9, 20), None, 1000000001, "north"],
            [None, 123456789012, dt.datetime(2026, 3, 2, 9), 1200, 1, None, "010"],
            [None, "007", 46083, "2,5", dt.datetime(2026, 3, 2, 15, 56)],
            [None, 1.23456789012345e17, "2026-03-02", "#REF!", 0.375],
            [None, "NA", DATE, "=1+1", dt.timedelta(hours=24)],
            [None, "tomorrow", DATE + dt.timedelta(1), 1],
            [None, "Total", None, "=SUM(D5:D10)"],
        ],
    )
    table = read(path)
    assert table.rows.tolist() == [5, 6, 7, 8, 9]
    assert ids(table) == ["00042", "123456789012", "007", "1.23456789012345E+17", "NA"]
    assert table.ruined_ids("order_id").tolist() == [False, False, False, True, False]
    assert table.numbers("demand_kg").tolist()[:3] == [1.125, 1200, 2.5]
    assert table.unreadable["demand_kg"].dropna().tolist() == ["#REF!", "#FORMULA without a saved value"]
    assert times_in(table, "window_end") == [
        33_600,
        86_400,
        pd.Timestamp("2026-03-02 15:56+09:00"),
        32_400,
        86_400,
    ]
    assert table.text("phone").dropna().tolist() == ["010-0000-0001", "010"]
    assert table.text("depot_id").dropna().tolist() == ["north", "north"]


def test_a_formula_gives_its_saved_value(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "o.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["order_id", "demand"])
        sheet.write(1, 0, "A")
        sheet.write_formula(1, 1, "=2*3", value=6)
    table = read(tmp_path / "o.xlsx")
    assert table.numbers("demand").tolist() == [6]


def test_one_workbook_holds_orders_and_fleet(tmp_path):
    path = workbook(tmp_path, One=[["Vehicle", "Lat", "Lon"], ["van", 37.5, 127]], Two=ORDERS)
    assert ids(read(path)) == ["A"]
    assert read(path, table=FLEET).text("vehicle_id").tolist() == ["van"]


def test_two_fitting_tabs_need_the_setting_unless_one_is_hidden(tmp_path):
    tabs = {"East": ORDERS, "West": [ORDERS[0], ["B", 37.5, 127]]}
    with pytest.raises(InputError, match=r"'East' and 'West'.*orders_sheet"):
        read(path := workbook(tmp_path, **tabs))
    assert ids(read(path, intake={"orders_sheet": "west"})) == ["B"]
    with pytest.raises(InputError, match="no tab 'Wed'"):
        read(path, intake={"orders_sheet": "Wed"})
    assert ids(
        read(workbook(tmp_path, lambda book: setattr(book["West"], "sheet_state", "hidden"), **tabs))
    ) == ["A"]


def test_a_tab_is_passed_over_only_for_a_reason(tmp_path):
    assert ids(read(workbook(tmp_path, Orders=ORDERS, Archive=ORDERS, Cancelled=ORDERS))) == ["A"]
    with pytest.raises(InputError, match='orders_sheet = "Orders"'):
        read(workbook(tmp_path, Orders=ORDERS, Late=[["order_id", "address"], ["B", "1 High St"]]))


def test_a_lone_tab_of_another_day_has_not_arrived(tmp_path):
    with pytest.raises(NotArrivedError, match="'2026-03-01' names another day"):
        read(workbook(tmp_path, **{"2026-03-01": ORDERS}))


def test_an_id_or_a_title_says_more_than_other_headers(tmp_path):
    site = FIXTURES.parent / "faults/wrong-tab"
    ran = vrpmd("check", "--config", site / "vrpmd.toml", "--date", DATE)
    assert ran.status == 2 and re.search("tab 'Orders'.* has no .*(coordinates|lat)", ran.stdout + ran.stderr)
    bare, places = [["ORDERID", "TOZIP"], ["A", "01801"]], [["ZIP", "lat", "lon"], ["01801", 42.5, -71.1]]
    assert ids(read(workbook(tmp_path, One=places, Two=bare))) == ["A"]
    assert ids(read(workbook(tmp_path, Places=[["id", "lat", "lon"], ["P", 1, 2]], Orders=bare))) == ["A"]


def test_a_half_written_workbook_is_refused(tmp_path):
    path = workbook(tmp_path, Orders=ORDERS)
    with pytest.raises(NotArrivedError, match="half-written"):
        read(path, path.read_bytes()[:-200])


@pytest.mark.parametrize("name", ["orders.xls", "orders.ods"])
def test_the_other_formats_as_libreoffice_saves_them(tmp_path, name):
    table = read(FIXTURES / name)
    assert table.rows.tolist() == [4, 5, 6, 7]
    assert ids(table) == ["00042", "NA", "1.23456789012345E+17", "007"]
    assert table.text("delivery_date").str[:10].tolist() == [str(DATE)] * 4
    assert table.numbers("demand_kg").tolist() == [1.125, 1200, 6, 6]
    assert times_in(table, "window_end") == [33_600, 86_400, pd.Timestamp("2026-03-02 15:56+09:00"), None]
    assert table.unreadable["window_end"].dropna().tolist() == ["#DIV/0!"]
    assert table.text("phone").dropna().tolist() == ["010-0000-0001", "010"]
    assert table.text("recipient").dropna().tolist() == ["수취인  가", "two\nlines"]
    with pytest.raises(InputError, match="half-written"):
        read(tmp_path / name, (FIXTURES / name).read_bytes()[:5000])


def test_text_that_a_script_wrote_into_an_ods_file_without_its_type(tmp_path):
    with zipfile.ZipFile(FIXTURES / "orders.ods") as saved, zipfile.ZipFile(tmp_path / "o.ods", "w") as bare:
        for name in saved.namelist():
            bare.writestr(name, re.sub(rb' \w+:value-type="string"', b"", saved.read(name)))
    assert ids(read(tmp_path / "o.ods")) == ["00042", "NA", "1.23456789012345E+17", "007"]


@pytest.mark.parametrize(
    ("code", "value", "shown"),
    [
        ("00000;@", 42, "00042"),
        ("00", 123, "123"),
        ('"0"#', 1000000001, "01000000001"),
        ('"010-"0000\\-0000', 1, "010-0000-0001"),
        (r"[<=99999]00000;00000\-0000", 12345678, "01234-5678"),
        (r"[<=9999999]###\-####;\(0##\)\ ###\-####", 310000001, "(031) 000-0001"),
        ('"A-"000', 5, "A-005"),
        ("00000", 4.5, None),
        *((code, 5, None) for code in ("General", "0", "0.00", "#,##0", "0%", '00" kg"', "0_ ", "hh:mm")),
    ],
)
def test_zeros_that_only_a_number_format_shows(code, value, shown):
    assert shown_with_zeros(float(value), code) == shown


@pytest.mark.parametrize("titles", [("Sun", "Mon"), ("1 March", "2 March"), ("20260301", "2026-03-02")])
def test_of_a_tab_for_each_day_the_day_s_is_read(tmp_path, titles):
    with pd.ExcelWriter(tmp_path / "week.xlsx", engine="xlsxwriter") as book:
        for key, title in zip(("old", "new"), titles, strict=True):
            pd.DataFrame({"order_id": [key], "lat": [37.5]}).to_excel(book, sheet_name=title, index=False)
    assert ids(read(tmp_path / "week.xlsx")) == ["new"]
