"""A close that nobody watches must not take a day without reports for a day without failures."""

import pytest
from support.line_site import ONE_VAN, PLACES, LineSite
from support.published import DAY

from vrpmd.schemas.errors import NotArrivedError

pytestmark = pytest.mark.usefixtures("tables_only")


def test_it_needs_a_whole_file_of_reports(tmp_path):
    site = LineSite(tmp_path, PLACES, ONE_VAN, replan={"progress": str(tmp_path / "reports-{date}")})
    site.plan("order_id A B")
    folder = tmp_path / f"reports-{DAY}"
    for arrive, message in (
        (lambda: None, "does not exist"),
        (folder.mkdir, "have not arrived"),
        ((folder / "a.csv").touch, "is empty"),
    ):
        arrive()
        with pytest.raises(NotArrivedError, match=message):
            site.close(unattended=True)
    (folder / "a.csv").write_text("order_id,status,time\nA,delivered,08:10\nB,failed,08:20\n")
    assert site.close(unattended=True).kpis["close"]["carried_over"] == 1


def test_a_day_without_stops_needs_none(tmp_path):
    site = LineSite(tmp_path, PLACES, ONE_VAN, replan={"progress": str(tmp_path / "absent.csv")})
    site.plan("order_id", allow_empty=True)
    assert site.close(unattended=True).kpis["close"]["delivered"] == 0
