import pytest
from support.tables import clocks, day_of, write

from vrpmd.flows.common.run_log import collected_warnings
from vrpmd.flows.intake.tables.progress import read_progress
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import Settings

HEADER = "Order No,Status,Time\n"
BAD_ROWS = [
    ("01,lost,23:00\n", "row 2, column 'Status': 'lost' is not a status"),
    ("01,,23:00\n", "a blank is not a status"),
    ("01,Partially Completed,23:00\n", "is not a status"),
    ("01,delivered to wrong address,23:00\n", "is not a status"),
    ("01,delivered,2026-03-01 23:00\n", "is not on 2026-03-02"),
    ("01,delivered,\n01,failed,23:00\n", "two reports"),
    ("1.2E+11,delivered,23:00\n", "Excel"),
]


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return day_of(
        tmp_path_factory.mktemp("day"),
        "order_id\n01\n",
        "vehicle_id,shift\nvan,22:00-06:00\n",
        matrix="unread.csv",
    )


def progress(folder, day, rows, header=HEADER, settings=None):
    return read_progress(write(folder / "p.csv", header + rows), day, settings)


def test_every_report_is_read_with_its_time_on_the_shift(tmp_path, night):
    rows = "01,배송완료,1:10am\n01,Failed,23:00\n02,canceled,\n03,in transit,23:00\n04,,\n"
    rows += "05,returned,2026-03-02T15:30:00Z\n02,returned,23:30\n"
    found = progress(tmp_path, night, rows)
    assert list(found["row"]) == [2, 3, 4, 5, 7, 8]
    assert list(found["status"]) == ["delivered", "failed", "cancelled", "pending", "returned", "returned"]
    assert clocks(found["time"]) == ["03 01:10", "02 23:00", None, "02 23:00", "03 00:30", "02 23:30"]


@pytest.mark.parametrize(
    ("cells", "status"),
    [
        ("Not delivered,", "pending"),
        ("미배송,", "pending"),
        ("NOT_DELIVERED,23:00", "failed"),
        ("failed,", "failed"),
        ("Refunded,", "cancelled"),
        ("환불완료,", "cancelled"),
        ("반송,23:00", "returned"),
        ("Returned - nobody home,23:00", "returned"),
        ("Returned to sender,", "cancelled"),
        ("delivered_to_safe_place,23:00", "delivered"),
        ("Left with neighbour,", "delivered"),
        ("failed_not_home,23:00", "failed"),
        ("Delivery failed: closed,", "failed"),
        ("InProgress,", "pending"),
        ("Dispatched,", "pending"),
    ],
)
def test_the_meaning_of_a_status(tmp_path, night, cells, status):
    assert list(progress(tmp_path, night, f"01,{cells}\n")["status"]) == [status]


@pytest.mark.parametrize("time", ["late", "25:61", "2001-01-01 09:00", "2026-03-02 11:00"])
def test_a_report_whose_time_alone_is_bad_keeps_its_status(tmp_path, night, time):
    with collected_warnings() as heard:
        found = progress(tmp_path, night, f"01,failed,{time}\n02,delivered,{time}\n02,delivered,23:00\n")
    assert (list(found["status"]), clocks(found["time"])) == (["failed", "delivered"], [None, "02 23:00"])
    assert "row 2, column 'Time'" in heard[0]


def test_no_reports_yet(tmp_path, night):
    assert progress(tmp_path, night, "").empty


@pytest.mark.parametrize(("rows", "message"), BAD_ROWS)
def test_a_file_of_only_bad_rows_is_refused(tmp_path, night, rows, message):
    with pytest.raises(InputError, match=message):
        progress(tmp_path, night, rows)


@pytest.mark.parametrize(("rows", "message"), BAD_ROWS)
def test_a_few_bad_rows_are_named_and_set_aside(tmp_path, night, rows, message):
    with collected_warnings() as heard:
        found = progress(tmp_path, night, rows + "02,delivered,23:00\n")
    assert list(found["order_id"]) == ["02"]
    assert message in heard[0] and heard[0].endswith("The row is set aside.")


def test_a_column_that_is_not_read_is_named_until_it_is_carried(tmp_path, night):
    for settings, named in ((None, True), (Settings(intake={"carry": ["Signed by"]}), False)):
        with collected_warnings() as heard:
            progress(tmp_path, night, "01,done,23:00,Kim\n", "order_id,status,time,Signed by\n", settings)
        assert ["Signed by" in text for text in heard] == [True] * named


def test_a_folder_holds_each_driver_s_file_and_those_of_other_days(tmp_path, night):
    header = "order_id,status,time,vehicle_id\n"
    write(tmp_path / "2026-03-02-van.csv", header + '"\'=1",delivered,2026-03-02T23:00:00+09:00,"van"\n')
    write(tmp_path / "2026-03-02-van (1).csv", header + '"\'=1",delivered,2026-03-02T23:00:00+09:00,"van"\n')
    write(tmp_path / "2026-03-01-van.csv", header + "02,delivered,2026-03-01T23:00:00+09:00,van\n")
    found = read_progress(tmp_path, night)
    assert found[["order_id", "vehicle_id"]].values.tolist() == [["=1", "van"]]
