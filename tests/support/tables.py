"""Small input tables, and the intake run on them."""

import datetime as dt

from vrpmd.flows.intake.grid.grid import TableRequest
from vrpmd.flows.intake.reading import read_table
from vrpmd.flows.intake.steps import read_day, validate_day
from vrpmd.schemas.columns import ORDERS
from vrpmd.schemas.settings import Settings

DATE = dt.date(2026, 3, 2)
FLEET = "vehicle_id,depot_lat,depot_lon,capacity\nvan,37.56,126.97,100\n"


def site(**settings):
    return Settings(**{"timezone": "Asia/Seoul", **settings})


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(path, content=None, *, table=ORDERS, **settings):
    """The reading layer alone, without validation."""
    if content is not None:
        write(path, content)
    return read_table(str(path), TableRequest(table, site(**settings), DATE))


def day_of(folder, orders, fleet=FLEET, *, date=DATE, **settings):
    files = {"orders": write(folder / "orders.csv", orders), "fleet": write(folder / "fleet.csv", fleet)}
    settings = site(**{name: str(path) for name, path in files.items()}, **settings)
    return validate_day(read_day(settings, date), settings)


def ids(columns):
    return columns.text("order_id").tolist()


def clocks(moments):
    """Each as day and local time, or None."""
    return [moment.strftime("%d %H:%M") if moment == moment else None for moment in moments]
