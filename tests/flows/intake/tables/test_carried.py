import pytest
from support.tables import day_of


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        (
            "Shipping Address1,Shipping Address2,Shipping City,Shipping Zip,Shipping Phone,Notes",
            "5 Elm Rd,Apt 4,Leeds,LS1 1AA,0700,Ring",
            ["5 Elm Rd, Apt 4, Leeds, LS1 1AA", "0700", "Ring"],
        ),
        (
            "Street,Unit No,Postal,Mobile Phone Number,Buzzer",
            "5 Elm Rd,4B,N1,0700,12",
            ["5 Elm Rd, Unit No 4B, N1", "0700", "Buzzer 12"],
        ),
        (
            "기본배송지,상세배송지,우편번호,수취인연락처1,수취인연락처2,배송메세지",
            "세종대로 110,101동 202호,04524,010-1,02-1,문앞",
            ["세종대로 110, 101동 202호, 04524", "010-1 / 02-1", "문앞"],
        ),
    ],
)
def test_what_the_driver_needs_under_its_usual_headers(tmp_path, tables_only, headers, cells, expected):
    day = day_of(tmp_path, f"order_id,lat,lon,demand,service_min,{headers}\nA,37.5,127,1,3,{cells}\n")
    assert day.orders[["address", "phone", "note"]].values.tolist() == [expected]
    assert day.validation["warnings"] == []
