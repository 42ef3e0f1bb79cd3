import codecs
import gzip
import tomllib
import unicodedata

import pytest
from support.advice import followed
from support.tables import ids, read

from vrpmd.schemas.errors import InputError, NotArrivedError

CLEAN = "order_id,lat,lon,demand,recipient\n007,37.55,126.98,1250.5,수취인 가\nNA,37.56,126.97,2,수취인 나\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED = {
    "plain": CLEAN,
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp949": CLEAN.encode("cp949"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "gzip": gzip.compress(CLEAN.encode()),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "Windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "decimal commas": EUROPEAN,
    "point for thousands": EUROPEAN.replace("1250", "1.250"),
    "space for thousands": EUROPEAN.replace("1250", "1\u202f250"),
    "comma for thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "sep line": "sep=^\n" + CLEAN.replace(",", "^"),
    "title": "Orders; north, and south\nDate:,2026-03-02\n\n" + CLEAN,
    "empty rows and columns": ",,\n" + "".join(f",{line},,\n,,,,,,,\n\n" for line in CLEAN.splitlines()),
    "total": CLEAN + "Total,75.11,253.95,1252.5,\n",
    "Korean total": CLEAN + "합계,,,1252.5,\n",
    "unlabelled total": CLEAN + ",,,1252.5,\n",
    "total and remarks": CLEAN + ",,,1252.5,\n\nPrinted 2026-03-01\n,,Page 1 of 1\n(2 rows affected)\n",
    "ruled line": CLEAN.replace("007", "-----,---,---,---,---\n007"),
    "row of units": CLEAN.replace("007", ",°,(deg),pcs,\n007"),
    "header again": CLEAN.replace("NA,", CLEAN.splitlines()[0] + "\nNA,"),
    "padded": CLEAN.replace(",", " ,\xa0 "),
    "zeros guarded from Excel": CLEAN.replace("007", '="007"'),
    "full-width digits": CLEAN.replace("37.55", "３７．５５"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_ordinary_files_read_as_the_clean_one(tmp_path, content):
    table = read(tmp_path / "orders.txt", content)
    assert ids(table) == ["007", "NA"]
    assert table.numbers("lat").tolist() == [37.55, 37.56]
    assert table.numbers("demand").tolist() == [1250.5, 2]
    assert table.text("recipient").tolist() == ["수취인 가", "수취인 나"]
    assert not table.grid.faults


@pytest.mark.parametrize(
    "text", ["Café Müller", "Straße", "São João, nº 5", "Größe", "CONCEIÇÃO", "España", "£5 cash"]
)
def test_windows_1252_is_recognised_and_announced(tmp_path, text):
    table = read(tmp_path / "o.csv", f"order_id;note\nA;{text}\n".encode("cp1252"))
    assert table.text("note").tolist() == [text]
    assert "cp1252" in table.warnings()[0]


@pytest.mark.parametrize(
    ("text", "codec"), [("Получатель", "cp1251"), ("東京都の受取人", "cp932"), ("Wrocław", "cp1250")]
)
def test_other_code_pages_need_the_setting(tmp_path, text, codec):
    content = f"order_id,note\nA,{text}\n".encode(codec)
    with pytest.raises(InputError, match=r"line 2.*encoding"):
        read(tmp_path / "o.csv", content)
    assert read(tmp_path / "o.csv", intake={"encoding": codec}).text("note").tolist() == [text]


@pytest.mark.parametrize("note", ["x", '"two\nlines, and a comma"'])
def test_rows_are_numbered_as_in_a_spreadsheet(tmp_path, note):
    table = read(tmp_path / "o.csv", f"Title\n\norder_id,lat,note\nA,1,{note}\n\nB,2,y\n")
    assert table.rows.tolist() == [4, 6]


@pytest.mark.parametrize("rows", ['A,1,"open\nB,2,x\n', 'A,1,"open\nB,2,x\nC,3,5"\nD,4,y\n', 'A,1,"cut o'])
def test_a_stray_quote_does_not_swallow_orders(tmp_path, rows):
    with pytest.raises(InputError, match="line 2: a quote"):
        read(tmp_path / "o.csv", "order_id,lat,note\n" + rows)


def test_shifted_and_cut_rows_are_marked(tmp_path):
    table = read(tmp_path / "o.csv", "order_id,demand,note\nA,1,\nB,1,5,\nC,1,a,b\nD,2,\nE,3\nF,1,x\nG,1")
    assert list(table.grid.faults) == [3, 4, 6, 8]
    assert not read(tmp_path / "o.csv", "order_id,demand,note\nA,1,x\nB,2\nC,1,y\n").grid.faults


@pytest.mark.parametrize(
    "title", ["Delivery list for Sunday 1 March 2026", "Date:,03.03.2026", "Tuesday", "Mar 3 (printed Mar 2)"]
)
def test_a_title_for_another_day_has_not_arrived(tmp_path, title):
    with pytest.raises(NotArrivedError, match="names another day") as raised:
        read(tmp_path / "o.csv", f"{title}\n{CLEAN}")
    assert ids(read(tmp_path / "o.csv", **tomllib.loads(followed("", str(raised.value))))) == ["007", "NA"]


@pytest.mark.parametrize(
    "title",
    [
        "Exported on 1 March 2026",
        "2026-03-01 export",
        "Orders 2026-03-01 22:15",
        "1 March\nFor 02/03/2026",
        "Van 3/4",
    ],
)
def test_a_title_may_say_when_it_was_made(tmp_path, title):
    assert ids(read(tmp_path / "o.csv", f"{title}\n{CLEAN}")) == ["007", "NA"]


def test_an_order_may_be_called_total(tmp_path):
    assert ids(read(tmp_path / "o.csv", "order_id,lat,lon\nA,37.5,127\nTotal,37.6,127\n")) == ["A", "Total"]
    without_points = read(tmp_path / "o.csv", "order_id,demand\nA,1\nTotal,1\n")
    assert ids(without_points) == ["A"]
    assert any("is a total" in note for note in without_points.grid.notes)


def test_a_last_row_without_an_id_is_kept_unless_it_adds_up(tmp_path):
    assert len(read(tmp_path / "o.csv", "order_id,demand\nA,1\nB,2\n,4\n").rows) == 3


@pytest.mark.parametrize(
    ("content", "error", "message"),
    [
        (b"", NotArrivedError, "0 bytes"),
        (b"\n \n", InputError, "blank"),
        (b"<html><table>", InputError, "not a table"),
        (b"order_id,lat\nA,1\n" + b"B,\0\n", InputError, "line 3: a NUL"),
        (b"\xd0\xcf\x11\xe0", InputError, "has a password"),
        (gzip.compress(CLEAN.encode())[:-9], NotArrivedError, "half-written"),
        (CLEAN.encode() + "C,1,1,1,수취인\n".encode("cp949"), InputError, "line 4"),
    ],
    ids=range(7),
)
def test_what_is_no_table_is_refused(tmp_path, content, error, message):
    with pytest.raises(error, match=message):
        read(tmp_path / "o.csv", content)


def test_a_rare_syllable_does_not_hide_cp949(tmp_path):
    table = read(tmp_path / "o.csv", "order_id,note\nA,똠양꿍 배송 요청\n".encode("cp949"))
    assert table.text("note").tolist() == ["똠양꿍 배송 요청"]


def test_a_row_that_may_be_an_order_is_never_left_out(tmp_path):
    rows = ",,kg 5\nA,37.5,1\nPrinted 7,37.5,1\nB-9\n"
    assert read(tmp_path / "o.csv", "order_id,lat,demand\n" + rows).rows.tolist() == [2, 3, 4, 5]


@pytest.mark.parametrize("other", ["x", '"two\nlines"', ' "a, b"', '5" pipe'])
def test_quoted_cells_are_read_alike_by_the_fast_way_and_the_slow(tmp_path, other):
    table = read(
        tmp_path / "o.csv", f'order_id,"note"\r\n"A","Main St 5, ""rear"""\r\n\r\nB,""\r\nC,{other}\r\n'
    )
    assert table.text("note").fillna("").tolist() == ['Main St 5, "rear"', "", other.strip(' "')]
    assert table.rows.tolist() == [2, 4, 5]
