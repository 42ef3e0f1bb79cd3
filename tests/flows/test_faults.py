"""Exports as shops, route planners and warehouses write them (tests/faults), through the command line."""

import datetime as dt
import json
import re
import shutil

import pandas as pd
import pypdf
import pytest
from support.command import vrpmd
from support.paths import TESTS
from support.published import DAY
from support.servers import recording_server

from vrpmd.flows.common.redaction import redacted
from vrpmd.flows.intake.grid.grid import TableRequest
from vrpmd.flows.intake.reading import read_table
from vrpmd.flows.intake.steps import read_day, validate_day
from vrpmd.schemas.columns import ORDERS
from vrpmd.schemas.settings import load_settings

FAULTS = TESTS / "faults"


class Export:
    def __init__(self, folder):
        self.folder = folder

    def set(self, line, section=None):
        """Add a line to the settings."""
        text = (file := self.folder / "vrpmd.toml").read_text()
        if section and f"[{section}]" not in text:
            text += f"\n[{section}]\n"
        file.write_text(
            text.replace(f"[{section}]", f"[{section}]\n{line}") if section else f"{line}\n{text}"
        )

    def run(self, command, *flags):
        return vrpmd(
            command, "--config", self.folder / "vrpmd.toml", "--date", DAY, "--direct", "--json", *flags
        )

    def plan(self, *flags):
        assert (ran := self.run("plan", *flags)).status == 0, ran.stderr
        return self.latest()

    def latest(self):
        self.version = max(path for path in (self.folder / "out" / DAY).iterdir() if path.is_dir())
        self.kpis = json.loads((self.version / "kpis.json").read_text())
        self.stops = pd.read_parquet(self.version / "stops.parquet").set_index("order_id")
        self.unplanned = pd.read_parquet(self.version / "unplanned.parquet")
        self.reasons = dict(zip(self.unplanned["order_id"], self.unplanned["reason"], strict=True))
        self.warnings = "\n".join(self.kpis["warnings"])
        return self

    def latitudes(self):
        """Of each order as it is read, or else why it is set aside."""
        settings = load_settings(self.folder / "vrpmd.toml")
        day = validate_day(read_day(settings, dt.date.fromisoformat(DAY)), settings)
        return dict([*day.orders[["order_id", "lat"]].values, *day.rejected[["order_id", "reason"]].values])

    def clocks(self, column):
        return self.stops[column].dt.strftime("%H:%M").fillna("").to_dict()


@pytest.fixture
def export(request, tmp_path, monkeypatch):
    """The folder that the test is named after. Only tests with `with_documents` get documents."""
    name = request.node.originalname.removeprefix("test_").partition("__")[0].replace("_", "-")
    monkeypatch.setenv("VRPMD_ITERATIONS", "2000")
    monkeypatch.setenv("VRPMD_METHOD", "search")
    if "with_documents" not in request.fixturenames:
        monkeypatch.setattr("vrpmd.flows.outputs.draft.render_documents", lambda view, settings: {})
    return Export(shutil.copytree(FAULTS / name, tmp_path / name))


@pytest.fixture
def with_documents():
    pass


def test_every_folder_has_its_test():
    tests = "".join(path.read_text("utf-8") for path in FAULTS.parent.rglob("test_*.py")).replace("_", "-")
    assert [folder.name for folder in FAULTS.iterdir() if folder.name not in tests] == []


def test_address_line_2__gives_each_flat_its_row_and_phone(export, with_documents):
    export.plan()
    assert export.stops["address"].to_dict() == {
        "A1": "5 Elm Rd, Flat 1204, Seoul, 04100",
        "A2": "5 Elm Rd, Flat 301, Seoul, 04100",
    }
    sheet = pypdf.PdfReader(next(export.version.rglob("v[12].pdf")))
    text = " ".join(" ".join(page.extract_text() for page in sheet.pages).split())
    assert all(part in text for part in ("Flat 1204", "Flat 301", "010-0000-0001", "010-0000-0002"))
    assert text.count("ring") >= 2


def test_all_swapped__is_refused(export):
    ran = export.run("plan")
    assert ran.status == 2 and "swapped" in ran.stderr and "Europe/Rome" in ran.stderr


def test_site_swapped__is_refused_until_both_tables_are_swapped_back(export):
    ran = export.run("plan")
    assert ran.status == 2 and "swapped" in ran.stderr and not (export.folder / "out" / DAY).exists()
    for file in export.folder.glob("*.csv"):
        file.write_text(re.sub(r"(\w*lat),(\w*lon)", r"\2,\1", file.read_text()))
    assert export.latitudes() == {"A": 52.53, "B": 52.5}


def test_one_point_many_addresses__are_set_aside_unless_they_are_one_place(export):
    lost = dict.fromkeys(("P2", "P3", "P4", "P5"), "bad_location")
    assert export.latitudes() == lost | {"P1": -23.2641, "P6": -23.2702}
    orders = pd.read_csv(file := export.folder / "orders.csv")
    for column, cell in (("location_id", "counter"), ("note", "Locker 12")):
        orders.assign(**{column: orders["lat"].map({-23: cell})}).to_csv(file, index=False)
        assert export.latitudes()["P2"] == -23


def test_address_longer_street__is_another_street(export):
    assert export.latitudes() == {"A1": "bad_location", "A2": -16.68}


def test_address_numbers_swapped__are_other_houses(export):
    assert export.latitudes() == {"A1": "bad_location", "A2": "bad_location", "A3": 40.73}


def test_address_forms_brazil__are_placed(export):
    assert export.latitudes() == dict.fromkeys(("A1", "A2", "A3", "A5"), -19.89) | {"A4": -19.88}


def test_address_forms_us__are_placed(export):
    assert export.latitudes() == dict.fromkeys(("A2", "A3", "A4", "A5"), 40.72) | {"A1": 40.71}


def test_book_takes_orders_columns__no_longer(export):
    assert export.latitudes() == {"1": 42.48, "2": 42.55}


@pytest.mark.parametrize("mapping", ["", 'cancelled = "Cancelled at"'])
def test_cancelled_at__keeps_orders_off_the_routes(export, mapping):
    export.set(mapping, "columns")
    assert sorted(export.plan().stops.index) == ["#1001", "#1003"]
    assert export.reasons == {"#1002": "cancelled", "#1004": "cancelled"}


@pytest.mark.slow
def test_date_with_time__is_a_doubt_and_can_become_a_window(export):
    ran = export.run("check")
    assert any("2 row(s)" in note for note in json.loads(ran.stdout)["sources"]["orders"]["notes"])
    assert (ran.status, 'window_start = "delivery_date"' in ran.stderr) == (2, True)
    export.set('window_start = "delivery_date"', "columns")
    assert export.plan().clocks("window_start") == {"o1": "14:00", "o2": "16:30", "o3": "08:30"}


def test_fleet_count__makes_three_vans(export):
    assert export.plan().stops["vehicle_id"].value_counts().to_dict() == {"van-1": 2, "van-2": 2, "van-3": 2}


def test_fleet_roster__uses_only_the_row_on_duty(export):
    export.set('carry = ["Range km"]', "intake")
    assert set(export.plan().stops["vehicle_id"]) == {"v1-1", "v1-2", "v1-3"}
    assert all(repr(header) in export.warnings for header in ("Break duration", "Speed kmh"))
    fleet = pd.read_parquet(export.version / "inputs" / "fleet.parquet")
    assert fleet[["end_lat", "end_lon"]].values.tolist() == [[37.6, 127.0]] * 3


def test_geoparquet__gives_the_points(export):
    assert not export.plan().reasons
    assert export.stops["lat"].between(37.4, 37.7).all()
    assert export.stops["lon"].between(126.8, 127.2).all()


@pytest.mark.slow
def test_line_items__are_summed_or_pointed_out(export):
    assert "line_items = true" in export.plan().warnings
    export.set("line_items = true", "intake")
    export.plan()
    loads = pd.read_parquet(export.version / "inputs" / "orders.parquet").set_index("order_id")["demand_kg"]
    assert loads.to_dict() == {"A": 32, "B": 20, "C": 36, "D": 20}
    assert (len(export.stops), list(export.reasons.values())) == (2, ["no_room"] * 2)
    assert loads[export.stops.index].sum() <= 55


def test_load_header_unknown__limits_the_vans(export):
    assert export.plan().stops["vehicle_id"].value_counts().tolist() == [2, 2]
    assert "'Load #1' is taken to be demand" in export.warnings


def test_many_parcels_one_door__take_one_stop_time(export):
    settings = export.folder / "vrpmd.toml"
    settings.write_text(settings.read_text().replace("service_min", "service_min = 0\nstop_min"))
    stops = export.plan().stops
    assert (len(stops), stops["end"].max() - stops["arrival"].min()) == (12, pd.Timedelta(minutes=10))


@pytest.mark.parametrize("command", ["check", "plan"])
def test_matrix_zeros__are_refused(export, command):
    ran = export.run(command)
    assert (ran.status, "every travel time is 0" in ran.stderr) == (2, True)


def test_no_year__means_the_day_planned(export):
    assert export.plan().stops["window_start"].dt.strftime("%F %H:%M").to_dict() == {
        "o1": "2026-03-02 09:00",
        "o2": "2026-03-02 13:00",
    }


def test_one_door_two_points__ride_one_van(export):
    assert export.plan().stops["vehicle_id"].value_counts().tolist() == [4]


def test_parquet_infinity__in_a_carried_column_is_harmless(export):
    assert len(export.plan().stops) == 2


@pytest.mark.slow
def test_priority_zero__is_planned_and_gives_way_to_one(export):
    assert len(export.plan().stops) == 8
    (export.folder / "fleet.csv").write_text("vehicle_id,depot_lat,depot_lon,capacity\nv1,37.55,126.98,2\n")
    rows = "order_id,lat,lon,priority,demand\na,37.55,126.99,0,1\nb,37.55,126.99,0,1\nc,37.6,126.9,1,2\n"
    (export.folder / "orders.csv").write_text(rows)
    assert list(export.plan().stops.index) == ["c"]


@pytest.mark.parametrize("progress", ["progress.csv", "progress-en.csv"])
def test_progress_not_yet__leaves_orders_open(export, progress):
    export.plan()
    ran = export.run("replan", "--now", "08:20", "--progress", export.folder / progress)
    assert ran.status == 0, ran.stderr
    assert export.latest().stops["state"].to_dict() == {f"o{n}": "planned" for n in range(1, 6)} | {
        "o6": "delivered"
    }


def test_rule_columns__are_obeyed_or_refused(export):
    assert 'kind = "Order type"' in export.run("check").stderr
    export.set('kind = "Order type"', "columns")
    assert export.plan().stops["vehicle_id"].tolist() == ["v2"] * 6
    assert export.stops["requires"].dropna().to_dict() == dict.fromkeys(("o1", "o2", "o6"), "fridge")


def test_status_words__cancel_or_hold_back(export):
    assert list(export.plan().stops.index) == ["o1"]
    assert export.kpis["unplanned_by_reason"] == {"cancelled": 6, "not_due": 5}


def test_uneven_work__is_shared_under_balance(export):
    counts = export.plan("--then", "balance").stops["vehicle_id"].value_counts()
    assert (len(counts), export.kpis["completion_s"]) == (4, 7 * 3600 + 300)
    assert counts.max() - counts.min() <= 3


@pytest.mark.parametrize("mapping", ["", 'window_start = "start_time_utc"\nwindow_end = "end_time_utc"'])
def test_utc_windows__are_moved_to_the_site(export, mapping):
    export.set(mapping, "columns")
    assert export.plan().clocks("window_start") == {"p1": "09:00", "p2": "10:00", "p3": ""}
    assert export.clocks("window_end") == {"p1": "11:00", "p2": "13:00", "p3": ""}
    assert export.kpis["completion_time"] == "2026-03-02T10:01:30-08:00"


@pytest.mark.slow
def test_webhook_quotes_customer__names_the_place_and_no_cell(export, monkeypatch):
    with recording_server(lambda path: (200, b"")) as (url, told):
        monkeypatch.setenv("VRPMD_SCHEDULE__WEBHOOK", url)
        assert "Exämple" in export.run("plan").stderr
        assert "Mina Example" in export.run("plan", "--orders", export.folder / "no-header.csv").stderr
    first, second = (json.dumps(body, ensure_ascii=False) for _, body in told)
    assert "orders.csv" in first and 'encoding = \\"cp1252\\"' in first
    assert "no-header.csv" in second and "no column order_id" in second
    assert not any(
        cell in first + second for cell in ("Jos", "Mina", "ample", "ämple", "010-", "Invent", "37.56")
    )


def test_serve_no_login__has_its_address_in_the_files_only(export):
    (detail,) = export.plan().unplanned["detail"]
    assert "77 Madeup Road" in detail and redacted(detail).startswith("'…' is not in the address book.")


def test_terminal_escape__is_dropped_from_every_command(export):
    fleet, config = export.folder / "fleet.csv", ("--config", export.folder / "vrpmd.toml")
    fleet.write_text(fleet.read_text().replace("[31m", "[31m\x9b\u202e\x07[/b]"))
    day = (*config, "--date", DAY)
    for command in (
        ("check", *day),
        ("plan", *day, "--direct"),
        ("replan", *day, "--direct", "--now", "08:00", "--unavailable", "none"),
    ):
        shown = (ran := vrpmd(*command)).stdout + ran.stderr
        assert "[31m" in shown and "[/b]" in shown and not {*shown} & {*"\x1b\x9b\u202e\x07"}


def test_csv_header_formula__stays_text_and_is_read_back(export):
    export.plan()
    assert export.run("close", "--progress", export.folder / "progress.csv").status == 0
    carried = export.latest().version / "carry_over.csv"
    assert "'=1+1" in carried.read_text().splitlines()[0].split(",")
    request = TableRequest(ORDERS, load_settings(timezone="Asia/Seoul"))
    assert "=1+1" in read_table(str(carried), request).grid.headers


def test_prune_keeps_phone_ids__no_longer(export):
    (fleet := export.folder / "fleet.csv").write_text(fleet.read_text().replace("v1", "010-9876-5432"))
    phones = [*export.plan().stops.index, "010-9876-5432"]
    assert len(phones) == 6
    prune = ("prune", "--config", export.folder / "vrpmd.toml", "--before", "2026-03-03", "--force")
    assert vrpmd(*prune).status == 0
    files = [path for path in (export.folder / "out").rglob("*") if path.is_file()]
    left = [pd.read_parquet(f).to_csv() if f.suffix == ".parquet" else f.read_text() for f in files]
    assert len(export.latest().stops) == 5
    assert not [phone for phone in phones if phone in "".join(left)]
    assert vrpmd(*prune, "--json").json["days"] == []
    manifest = json.loads((file := export.version / "manifest.json").read_text())
    del manifest["prune_rules"]  # as 0.1.0 left it, which kept such ids
    file.write_text(json.dumps(manifest))
    assert vrpmd(*prune, "--json").json["days"] == [DAY]


def test_warning_not_kept__reaches_the_kpis_and_the_report(export, with_documents):
    ran = export.run("plan")
    shown = " ".join(ran.stderr.split())
    assert any("'Qty' is taken to be demand" in warning for warning in export.latest().kpis["warnings"])
    kept = [warning.strip() for warning in shown.split("Warning: ")[1:]]
    assert all(map(str.startswith, kept, export.kpis["warnings"]))
    assert len(kept) == len(export.kpis["warnings"])
    assert "is taken to be demand" in (export.version / "report.html").read_text()


@pytest.mark.slow
def test_window_forms__are_read_or_explained(export):
    details = export.plan().unplanned.set_index("order_id")["detail"].to_dict()
    assert (details.keys(), "slots" in details["o7"], "13:00" in details["o6"]) == ({"o6", "o7"}, True, True)
    export.set('slots = { morning = "08:00-12:00" }', "intake")
    opens, closes = export.plan().clocks("window_start"), export.clocks("window_end")
    assert {key: f"{opens[key]}-{closes[key]}" for key in opens} == {
        **dict.fromkeys(("o1", "o3", "o9", "o11", "o13", "o16"), "09:00-12:00"),
        **dict.fromkeys(("o4", "o17", "o19"), "11:00-13:00"),
        **dict.fromkeys(("o5", "o8"), "-"),
        "o2": "09:00-10:00",
        "o7": "08:00-12:00",
        "o10": "-12:00",
        "o12": "10:00-12:00",
        "o14": "09:00-13:00",
        "o15": "12:00-14:00",
        "o18": "10:00-14:00",
    }
