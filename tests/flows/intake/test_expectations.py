"""A site's own suite, and the results of all suites as they are published."""

import datetime as dt
import io
import json
import re

import great_expectations as gx
import great_expectations.expectations as gxe
import pandas as pd
import pytest
from great_expectations.core.expectation_validation_result import ExpectationSuiteValidationResultSchema
from great_expectations.expectations.row_conditions import Column
from support.command import vrpmd
from support.line_site import begun
from support.tables import DATE, FLEET, day_of, write

from vrpmd.flows.common.redaction import redacted
from vrpmd.schemas.errors import InputError

EXPORT = (
    "Order No,Latitude,Lng,Weight,Tier,Zip,Customer,Booked,Paid\n"
    "1,37.51,127.01,2,1,01234,Ada Secret,2026-02-27 09:00,true\n"
    "2,37.52,127.02,40,2,54321,Bo Secret,2026-02-28 10:00,false\n"
    "3,37.53,127.03,N/A,2,,Cy Secret,,true\n"
)
READING = {"columns": {"demand": "Weight"}}
CARRY = ["Tier", "Zip", "Booked", "Paid"]
BY_NAME = {"result_format": "COMPLETE", "unexpected_index_column_names": ["Customer"]}
LIGHT = {"column": "Weight", "max_value": 30}


def suite(folder, *expectations):
    return write(folder / "suite.json", json.dumps(gx.ExpectationSuite("ours", expectations).to_json_dict()))


def judged(folder, *expectations, orders=EXPORT):
    file = suite(folder, *expectations)
    return day_of(folder, orders, intake={"expectations": file, "carry": CARRY}, **READING)


def as_parquet(text):
    frame = pd.read_csv(io.StringIO(text), dtype={"Zip": "str", "Tier": "float64"}, parse_dates=["Booked"])
    return frame.to_parquet()


@pytest.mark.parametrize(
    "orders",
    [EXPORT, EXPORT.replace(",", ";").replace(".", ","), as_parquet(EXPORT)],
    ids=[",", ";", "parquet"],
)
def test_columns_are_what_their_expectations_speak_of(tmp_path, orders):
    true = [
        gxe.ExpectColumnValuesToBeBetween(column="Latitude", min_value=37.5, max_value=37.6),
        gxe.ExpectColumnSumToBeBetween(column="Weight", min_value=42, max_value=42),
        gxe.ExpectColumnValuesToBeInSet(column="Tier", value_set=[1, 2]),
        gxe.ExpectColumnValuesToBeInSet(column="Tier", value_set=["1", "2"]),
        gxe.ExpectColumnValuesToBeInSet(column="Paid", value_set=[True, False]),
        gxe.ExpectColumnValuesToMatchRegex(column="Zip", regex=r"^\d{5}$"),
        gxe.ExpectColumnValuesToBeOfType(column="Tier", type_="float64"),
        gxe.ExpectColumnValuesToBeOfType(column="Order No", type_="int64"),
        gxe.ExpectColumnValuesToBeOfType(column="Zip", type_="str"),
        gxe.ExpectColumnValuesToBeBetween(column="Booked", min_value=dt.datetime(2026, 2, 27)),
        gxe.ExpectColumnValuesToBeBetween(column="Booked", max_value=DATE),
        gxe.ExpectColumnValuesToBeBetween(**LIGHT, row_condition=Column("Tier") == 1),
        gxe.ExpectColumnPairValuesAToBeGreaterThanB(column_A="Lng", column_B="Latitude"),
        gxe.ExpectTableColumnsToMatchOrderedList(column_list=EXPORT.split("\n")[0].split(",")),
    ]
    false = [
        gxe.ExpectColumnValuesToBeBetween(**LIGHT, severity="warning"),
        gxe.ExpectColumnValuesToNotBeNull(column="Weight", severity="info", result_format=BY_NAME),
        gxe.ExpectTableRowCountToEqual(value=4, severity="warning"),
    ]
    day = judged(tmp_path, *true, *false, orders=orders)
    own = [each["result"] for each in day.validation["expectations"] if each["table"] == "export"]
    assert sum(each["success"] for each in own) == len(true)
    assert not any(each["exception_info"]["raised_exception"] for each in own)
    assert sum("suite.json" in warning for warning in day.validation["warnings"]) == len(false)


def test_numbers_and_dates_are_those_that_the_plan_reads(tmp_path):
    orders = "order_id;lat;lon;Weight (lb);Paid;Booked\nA;37.512;127.013;10 lb;1,250;27.02.2026\n"
    file = suite(
        tmp_path,
        gxe.ExpectColumnValuesToBeInSet(column="lat", value_set=[37.512]),
        gxe.ExpectColumnValuesToBeInSet(column="Weight (lb)", value_set=[10]),
        gxe.ExpectColumnValuesToBeInSet(column="Paid", value_set=[1.25]),
        gxe.ExpectColumnValuesToBeBetween(column="Booked", min_value=dt.date(2026, 2, 27), max_value=DATE),
    )
    day = day_of(tmp_path, orders, FLEET.replace("capacity", "capacity_lb"), intake={"expectations": file})
    assert [each["table"] for each in day.validation["expectations"]].count("export") == 4


@pytest.mark.parametrize(
    ("expectation", "message"),
    [
        (gxe.ExpectColumnValuesToBeBetween(**LIGHT), "on 'Weight' in 1 row: row 3 has '40'"),
        (gxe.ExpectTableRowCountToBeBetween(min_value=5), "it has '3'"),
        (gxe.ExpectColumnValuesToNotBeNull(column="demand"), "no header 'demand'"),
        (gxe.ExpectColumnValuesToBeBetween(column="Customer", min_value=0), "could not be run"),
        (
            gxe.ExpectColumnValuesToBeBetween(column="Weight", min_value={"$PARAMETER": "x"}),
            "could not be run",
        ),
    ],
)
def test_a_critical_failure_or_a_crash_refuses_the_day(tmp_path, expectation, message):
    with pytest.raises(InputError, match=f"orders.csv fails .*suite.json.*{message}") as refusal:
        judged(tmp_path, expectation)
    assert "severity to warning" in redacted(str(refusal.value))  # as Prefect and the webhook get it


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "Cannot read"),
        ("{", "is no suite"),
        ("[]", "is no suite"),
        ('{"expectations": [{"type": "expect_rain", "kwargs": {}}]}', "expectation 1: .*expect_rain"),
        ('{"expectations": [{"type": "expect_column_to_exist", "kwargs": {}}]}', "expectation 1: .*column"),
        ('{"expectations": [{"expectation_type": "expect_column_to_exist"}]}', "expectation 1: "),
    ],
)
def test_a_file_that_is_no_suite_is_refused(tmp_path, content, message):
    if content:
        write(tmp_path / "suite.json", content)
    with pytest.raises(InputError, match=message):
        day_of(tmp_path, "order_id,lat,lon\nA,37.5,127\n", intake={"expectations": tmp_path / "suite.json"})


def test_every_version_has_the_results_and_added_orders_are_held_to_what_concerns_a_row(tmp_path):
    file = suite(
        tmp_path,
        gxe.ExpectTableRowCountToEqual(value=3),
        gxe.ExpectColumnValuesToNotBeNull(column="recipient"),
        gxe.ExpectColumnValuesToBeBetween(column="demand", max_value=1),
        gxe.ExpectColumnValuesToNotBeInSet(column="recipient", value_set=["BoSecret"], severity="warning"),
        gxe.ExpectColumnDistinctValuesToEqualSet(column="recipient", value_set=["x"], severity="info"),
        gxe.ExpectColumnMaxToBeBetween(column="phone", max_value=1, severity="info"),
    )
    orders = "order_id,demand,recipient,phone A,1,AdaSecret,5550001 B,1,BoSecret,5550002 C,1,CySecret,"
    site = begun(tmp_path, orders=orders, intake={"expectations": file})
    with pytest.raises(InputError, match="row 2 has '2'"):
        site.replan("07:00", add="order_id,demand N,2")
    site.replan("07:00", add="order_id,demand N,1")
    site.undo()
    texts = [path.read_text() for path in sorted(tmp_path.glob("out/*/v*/validation.json"))]
    assert not re.search("Secret|555000", "".join(texts)) and texts[2] == texts[0]
    suites = ExpectationSuiteValidationResultSchema(many=True).load(
        json.loads(texts[1])["validation_results"]
    )
    passed = {each.suite_name: each.success for each in suites}
    assert passed == {
        "fleet": True,
        "orders": True,
        "export": False,
        "added orders": True,
        "added export": True,
    }
    assert '"partial_unexpected_index_list":[3]' in re.sub(r"\s", "", texts[0])


def test_check_writes_data_docs_that_load_nothing_also_when_it_refuses(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    header = "<img src=//a onerror=b>$x"
    write(tmp_path / "orders.csv", f"order_id,lat,lon,{header}\nA,37.5,127,Ada Secret\n")
    write(tmp_path / "fleet.csv", FLEET)
    suite(
        tmp_path,
        gxe.ExpectColumnValuesToBeInSet(column=header, value_set=["<script>"]),
        gxe.ExpectColumnValuesToBeBetween(column=header, min_value=0),
        gxe.ExpectColumnPairValuesToBeEqual(column_A=header, column_B="lat"),
        gxe.ExpectColumnDistinctValuesToBeInSet(column=header, value_set=["<script>"]),
        gxe.ExpectColumnValuesToMatchRegex(column=header, regex="<img>"),
        gxe.ExpectTableColumnsToMatchSet(column_set=["<link>"]),
        gxe.ExpectColumnValuesToNotBeNull(column="lat", row_condition=Column("order_id") == "<img>"),
    )
    write(tmp_path / "vrpmd.toml", 'timezone = "Asia/Seoul"\n[intake]\nexpectations = "suite.json"')
    ran = vrpmd("check", "--orders", "orders.csv", "--fleet", "fleet.csv", "--data-docs", "docs")
    page = (tmp_path / "docs/index.html").read_text()
    assert ran.status == 2 and "values must belong to this set" in page and "1 unexpected value" in page
    assert "row 2" in page and "It could not be run" in page
    assert "&lt;script&gt;" in page and not re.search("<script|<img|<link|https?:|Secret", page)
