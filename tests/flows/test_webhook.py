import datetime as dt

import pytest
from support.servers import recording_server

from vrpmd.flows.webhook import tell_failure

DAY = dt.date(2026, 3, 2)


def test_a_webhook_with_a_passing_fault_is_tried_again():
    statuses = iter([503, 200])
    with recording_server(lambda path: (next(statuses), b"")) as (url, told):
        tell_failure(url, "north", DAY, "No orders.")
    text = "north 2026-03-02 failed: No orders."
    message = {"event": "failure", "text": text, "site": "north", "date": "2026-03-02", "error": "No orders."}
    assert told == [("/", message)] * 2


@pytest.mark.parametrize("status", [302, 404])
def test_a_webhook_that_refuses_costs_a_warning_that_keeps_its_secret(status, caplog):
    with recording_server(lambda path: (status, b"")) as (url, told):
        tell_failure(f"{url}/secret", "north", DAY, "No orders.")
    assert len(told) == 1
    assert f"HTTP {status}" in caplog.text and "secret" not in caplog.text
