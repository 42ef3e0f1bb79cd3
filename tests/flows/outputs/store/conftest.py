import datetime as dt
import shutil

import pytest
from support.paths import TESTS
from support.servers import s3_server
from support.sites import write_site
from support.stores import OutFolder

from vrpmd.flows import pipeline
from vrpmd.schemas.settings import load_settings

PEOPLE = (
    "order_id,lat,lon,demand,recipient,address,phone,note,gate,location_id\n"
    "A,37.512345,127.004321,1,Ada Secret,1 Secret Road,010-5555-0001,Secret dog,Secret code,Secret door\n"
    "Bo Secret,37.523456,127.015432,1,Bo Secret,2 Secret Road,010-5555-0002,,,\n"
    "far,48.856613,2.352222,1,Cy Secret,3 Secret Road,,,,\n"
    "Di Secret,Secret,127,1,,,,,,\n"
)


@pytest.fixture(scope="module")
def s3():
    with s3_server() as client:
        yield client


@pytest.fixture(params=["disk", "s3"])
def folder(request, tmp_path):
    return OutFolder(tmp_path / "out", request.getfixturevalue("s3") if request.param == "s3" else None)


@pytest.fixture
def fault(tmp_path, monkeypatch):
    """Goes into a copy of a folder of tests/faults, and gives its settings."""

    def enter(name, **flags):
        monkeypatch.chdir(shutil.copytree(TESTS / "faults" / name, tmp_path / "site"))
        return load_settings(method="search", iterations=200, threads=1, **flags)

    return enter


@pytest.fixture(scope="session")
def two_days(tmp_path_factory):
    """The files of 3 March 2026, with a replan, and of 4 March. All that is personal says Secret."""
    site = tmp_path_factory.mktemp("sites") / "fixture"
    settings = load_settings(write_site(site), out=str(site / "out"))
    (site / "fleet.csv").write_text(
        "vehicle_id,depot_lat,depot_lon,capacity,driver\nvan,37.5,127,9,Ed Secret\n"
    )
    for day in (dt.date(2026, 3, 3), dt.date(2026, 3, 4)):
        (site / f"orders-{day}.csv").write_text(PEOPLE)
        pipeline.plan(settings, day)
    pipeline.replan(settings, dt.date(2026, 3, 3), now="08:01")
    return OutFolder(site / "out").files()
