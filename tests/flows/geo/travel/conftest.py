import datetime as dt

import pandas as pd
import pytest

from vrpmd.flows.intake.steps import read_day, validate_day
from vrpmd.schemas.settings import load_settings


@pytest.fixture
def site(tmp_path):
    """Make a day and its settings. Depots and orders are (lat, lon), or ids in `matrix`, a CSV's text.

    `fleet` and `stops` hold further columns of the two tables.
    """

    def make(depots, orders, matrix=None, osrm=None, fleet=None, stops=None, intake=None, **travel):
        tables = {
            "fleet": pd.DataFrame(depots, columns=["depot_id"] if matrix else ["depot_lat", "depot_lon"]),
            "orders": pd.DataFrame(orders, columns=["location_id"] if matrix else ["lat", "lon"]),
        }
        tables["fleet"]["vehicle_id"] = [f"van-{number}" for number in range(len(depots))]
        tables["orders"]["order_id"] = [f"o{number:03}" for number in range(len(orders))]
        for (name, table), further in zip(tables.items(), (fleet, stops), strict=True):
            table.assign(**further or {}).to_csv(tmp_path / f"{name}.csv", index=False)
        if matrix:
            (tmp_path / "matrix.csv").write_text(matrix)
        settings = load_settings(
            orders=str(tmp_path / "orders.csv"),
            fleet=str(tmp_path / "fleet.csv"),
            matrix=matrix and str(tmp_path / "matrix.csv"),
            osrm=osrm,
            out=str(tmp_path / "out"),
            timezone="Europe/Vaduz",
            intake=intake,
            travel={"cache": tmp_path / "cache", **travel},
        )
        return validate_day(read_day(settings, dt.date(2026, 3, 2)), settings), settings

    return make
