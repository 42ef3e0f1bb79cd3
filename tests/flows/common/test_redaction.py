"""What the webhook and Prefect are told of a message."""

import json

import pytest
from support.command import vrpmd
from support.servers import recording_server

from vrpmd.flows.common.redaction import redacted, remember_cells, remember_headers, remembering_cells

CANARIES = ["Quill Zorvath", "O'Zorvath", 'Zorvath "Z" O\'Quill', "Zorvath' shop", "(Zorvath)", "조르바트\\"]


@pytest.mark.parametrize("cell", CANARIES)
def test_what_a_message_quotes_is_blanked_though_nobody_said_that_it_is_personal(cell):
    message = f"a.csv, row 3, column 'lat': the van's {cell!r} and {cell!r} are no times. Write \"09:30\"."
    assert redacted(message).replace('"…"', "'…'") == message.replace(repr(cell), "'…'")
    cut_short = redacted(f"{cell * 20!r:.60} is like {cell!r}, or {json.dumps(cell, ensure_ascii=False)}.")
    assert not any(word in cut_short for word in ("Zorvath", "Quill", "조르"))


@pytest.mark.parametrize(
    "text",
    [
        "010-5555-0001",
        "+1 (212) 555-0123",
        "06.12.34.56.78",
        "1055550001",
        "q.z@example.org",
        "37.56, -127.01",
    ],
)
def test_contacts_and_points_are_known_by_their_form(text):
    assert redacted(f"Order {text} is late, as is {text}.") == "Order … is late, as is …."


def test_a_cell_is_blanked_where_advice_makes_a_setting_of_it():
    advice = 'Write {} = "08:00-12:00" under [intake.slots], demand_kg = "" or max_bad_rows = 9.'
    assert redacted(advice.format("zorvath")) == advice.format("…")


def test_files_times_and_figures_are_left():
    message = (
        "/in/20260302/orders-20260302.csv, row 10234, at 2026-03-02T08:00:00+09:00 (2026-03-02 08:00): "
        "1,234,567 rows from http://192.168.100.200:5000 weigh 12.5 kg, and the drivers' reports."
    )
    assert redacted(message) == message


def test_headers_and_codes_are_named_only_once_they_are_known_for_such():
    message = "Zorvath, A-17: column 'Gewicht' of 'A-17'"
    with remembering_cells():
        remember_headers(["order", "Gewicht", "37.5"], recognised=2)
        assert redacted(message) == "Zorvath, A-17: column '…' of '…'"
        remember_headers(["order", "lat", "Gewicht"], recognised=2)
        remember_cells([("order_id", ["Zorvath", "A-17"])])
        assert redacted(message) == "…, A-17: column 'Gewicht' of 'A-17'"


def test_a_day_of_names_and_shifted_cells_tells_the_webhook_of_none(tmp_path, monkeypatch):
    monkeypatch.setattr("vrpmd.flows.outputs.draft.render_documents", lambda view, settings: {})
    (tmp_path / "orders.csv").write_text(
        "order_id,lat,lon,demand_kg,requires,Kundenwunsch\n"
        "Quill Zorvath,37.56123,127.01,1,,\nzorvath@example.org,37.57123,127.02,1,,\n"
        "010-5555-0001,37.58123,127.03,1,,\nB,Ada Zorvath,12 Zorvath Lane,1,,\n"
        "C,38.9123,120.9123,1,,\nD,37.56123,127.01,1,Zorvath,\n"
        + "".join(f"A{number},37.55,127.00{number},0,,\n" for number in range(20))
    )
    (tmp_path / "fleet.csv").write_text(
        "vehicle_id,depot_lat,depot_lon,capacity_kg\nDriver Zorvath,37.55,127,9\n"
    )
    (tmp_path / "progress.csv").write_text("order_id,status,time\nNobody Zorvath,delivered,08:10\n")
    with recording_server(lambda path: (200, b"")) as (url, told):
        (config := tmp_path / "vrpmd.toml").write_text(
            'timezone = "Asia/Seoul"\norders = "orders.csv"\nfleet = "fleet.csv"\nmethod = "search"\n'
            f'iterations = 100\n[schedule]\nwebhook = "{url}"'
        )
        runs = [
            vrpmd(*command, "--config", config, "--date", "2026-03-02", "--direct")
            for command in (
                ["plan"],
                ["replan", "--now", "08:05", "--unavailable", "Zorvath"],
                ["replan", "--now", "08:05", "--progress", tmp_path / "progress.csv"],
                ["replan", "--now", "08:05", "--unavailable", "Driver Zorvath"],
                ["undo"],
                ["close"],
            )
        ]
    assert runs[0].status == 0 and "Driver Zorvath" in runs[1].stderr
    assert "'Kundenwunsch'" in told[0][1]["text"]
    assert {"success", "failure"} <= {body["event"] for _, body in told}
    assert not [word for word in ("zorvath", "quill", "5555", "9123") if word in json.dumps(told).lower()]
