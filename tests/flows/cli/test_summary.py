import pytest
from support.line_site import PLACES, TWO_VANS, LineSite, begun

from vrpmd.flows.cli.terminal.summary import report

pytestmark = pytest.mark.usefixtures("tables_only")


def said(plan, capsys):
    report(plan, as_json=False)
    return capsys.readouterr().out


def test_hours_money_and_lateness(tmp_path, capsys):
    """A is 10 minutes out and 4 late. The van waits at B from 08:20 to 08:50, and is back at 09:10."""
    site = LineSite(tmp_path, PLACES, "vehicle_id,capacity,cost_per_hour a,4,60", late_min=10)
    text = said(site.plan("order_id,window_start,window_end A,,08:06 B,08:50,", objective="cost"), capsys)
    assert "The last delivery is done at 08:50 on 2026-03-02, and the day costs 70.00." in text
    assert "Paid: 1 h 10 min, of which 30 min idle. Cost: 70.00." in text
    assert "Late: 1 order, by 4 min in all." in text


def test_who_is_resequenced_and_why(tmp_path, capsys):
    site = begun(tmp_path, orders="order_id,window_end,late_min A,, B,, C,08:42,0")
    plan = site.replan("08:20", progress="A,delivered,08:20")
    (why,) = set(plan.changes["detail"].dropna())
    assert "C" in why and f"a is resequenced. {why}" in said(plan, capsys)


def test_who_is_called_in(tmp_path, capsys):
    plan = begun(tmp_path, fleet=TWO_VANS, orders="order_id A").replan("07:00", unavailable=["a"])
    assert "b is called in, and leaves at 09:00." in said(plan, capsys)
