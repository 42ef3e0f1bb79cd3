import tomllib

import pytest
from support.advice import followed
from support.tables import day_of

from vrpmd.flows.intake.cells.words import meaning, means_cancelled


def orders(header, *cells):
    rows = (f"o{number},37.5,127,1,3,{cell}\n" for number, cell in enumerate(cells))
    return f"order_id,lat,lon,demand,service_min,{header}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("Canceled|CANCELLED_BY_CUSTOMER|wc-refunded|Returned to sender|voided|OrderCancelled", True),
        ("취소|취소요청|환불완료|반품접수|주문취소(재고없음)|결제 취소", True),
        ("paid|partially_refunded|not cancelled|Cancellation rejected|return pickup|Non-refundable", False),
        ("Refund pending|Return to sender|Cancel (out of stock)|Pending cancellation|CANCEL_BY_BUYER", True),
        ("Return label included|Refund: none|Cancellation window open|Return request denied", False),
        ("Cancelado|Storno|Cancellato|Отменён|已取消|キャンセル済み", True),
        ("배송준비중|부분취소|취소철회|반품수거", False),
    ],
)
def test_words_that_call_an_order_off(words, expected):
    assert [word for word in words.split("|") if means_cancelled(word) != expected] == []


@pytest.mark.parametrize("header", ["Cancelled at", "canceled_on", "취소일시", "Refunded At"])
def test_a_time_cancels_and_a_database_s_null_does_not(tmp_path, header, tables_only):
    cells = ("2026-03-01 18:20:11 +0900", "1772356811", "", "0000-00-00 00:00:00", "NULL")
    assert day_of(tmp_path, orders(header, *cells)).orders["cancelled"].tolist() == [True] * 2 + [False] * 3


def test_any_of_several_status_columns_cancels(tmp_path, tables_only):
    table = orders("Financial Status,Fulfillment Status", "paid,unfulfilled", "refunded,unfulfilled")
    day = day_of(tmp_path, table)
    assert (day.orders["cancelled"].tolist(), day.validation["warnings"]) == ([False, True], [])


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("DELIVERED|wc-completed|fulfilled|배송완료|구매확정|Zugestellt", "delivered"),
        (
            "wc-on-hold|OnHold|draft|trash|Pending payment|payment_failed|입금대기|배송보류|Not approved",
            "held",
        ),
        ("failed|Delivery attempted|failed_not_home|배송실패", "failed"),
        ("Shipped|in_transit|배송중", "shipped"),
        ("unfulfilled|Not delivered|To be delivered|Partially shipped|hold released|결제완료|미배송", "due"),
        ("Wave 2|B", None),
    ],
)
def test_what_a_status_means(words, expected):
    assert [word for word in words.split("|") if meaning(word) != expected] == []


def test_orders_that_are_not_due_are_no_bad_rows(tmp_path):
    day = day_of(
        tmp_path, orders("status", "Ready to ship", "on hold", ""), intake={"due_statuses": "ready_to_ship"}
    )
    assert (day.orders["order_id"].tolist(), day.rejected["reason"].tolist()) == (["o0"], ["not_due"] * 2)


def test_a_sum_that_was_refunded_is_not_taken_for_a_time(tmp_path):
    day = day_of(tmp_path, orders("Refunded", "0.00", "$0.00", "46082.5", "4.50", "12000"))
    assert day.orders["cancelled"].tolist() == [False, False, True]
    assert day.rejected[["order_id", "reason"]].to_numpy().tolist() == [["o3", "invalid"], ["o4", "invalid"]]


@pytest.mark.parametrize(
    ("header", "cells", "due", "planned"),
    [
        ("status", ["Shipped", "Unshipped"], [], ["o1"]),
        ("status", ["Shipped", "Shipped"], [], ["o0", "o1"]),
        ("status", ["Wave 2", "Delivered"], [], ["o0"]),
        ("status", ["on hold", "new"], ["On-Hold"], ["o0"]),
        ("Payment status", ["completed", "failed", "unpaid"], [], ["o0", "o2"]),
        ("Financial Status,Fulfillment Status", ["paid,unfulfilled", "paid,fulfilled"], ["paid"], ["o0"]),
        ("Shipping method", ["Local pickup", "Flat rate", "Pickup"], [], ["o1"]),
        ("Shipping method", ["Local Delivery", "UPS Ground"], [], ["o0"]),
        ("Shipping method", ["Local pickup", "DHL Paket", "Standard"], [], ["o1", "o2"]),
        ("status", ["OK", "Stop"], [], ["o0"]),
        ("보류여부,released", ["X,", "O,", "X,no"], [], ["o0"]),
        ("Delivery day", ["Mon", "Tue", "weekdays"], [], ["o0", "o2"]),
    ],
)
def test_who_is_due(tmp_path, header, cells, due, planned):
    day = day_of(tmp_path, orders(header, *cells), intake={"due_statuses": due})
    assert day.orders["order_id"].tolist() == planned
    assert day.rejected["reason"].tolist() == ["not_due"] * (len(cells) - len(planned))


def test_an_unknown_status_among_others_is_set_aside_until_it_is_listed(tmp_path):
    table = orders("status", "new", "Wave 2", "delivered")
    rejected = day_of(tmp_path, table).rejected
    assert rejected["reason"].tolist() == ["invalid", "not_due"]
    day = day_of(tmp_path, table, **tomllib.loads(followed("", rejected["detail"][0])))
    assert day.orders["order_id"].tolist() == ["o0", "o1"]
