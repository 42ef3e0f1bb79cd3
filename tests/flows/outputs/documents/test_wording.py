import datetime as dt
import re
import string
import tomllib
from typing import get_args
from zoneinfo import ZoneInfo

import pytest
from pydantic import ValidationError
from support.views import (
    START,
    at,
    closed_day,
    courier_day,
    forecast_day,
    parcel,
    replanned_day,
    view_of,
    whole_day,
)

from vrpmd.flows.outputs.documents.headline import headline, totals
from vrpmd.flows.outputs.documents.routes import routes_of
from vrpmd.flows.outputs.documents.web.report import _lane
from vrpmd.flows.outputs.documents.wording import Wording, asset
from vrpmd.schemas.outputs import Cause, Reason
from vrpmd.schemas.settings.sections import DocumentSettings

SAY = Wording("en", START.date(), START.tzinfo)


def findings(**changes):
    """Of a day that takes 100 minutes and drives for 10."""
    return [
        f"{f.value}. {' '.join(f.sentences)}"
        for f in headline(view_of([parcel("A", minute=97)], **changes), SAY)
    ]


def test_every_label_and_code_is_worded_in_both_languages():
    labels = tomllib.loads(asset("labels.toml"))
    for key, texts in labels.items():
        en, ko = (
            {name for _, name, _, _ in string.Formatter().parse(texts[code]) if name} for code in ("en", "ko")
        )
        assert en == ko, key
    assert {f"reason_{code}" for code in get_args(Reason)} <= labels.keys()
    assert {f"cause_{code}" for code in get_args(Cause)} <= labels.keys()


def test_the_clock_follows_a_clock_change():
    say = Wording("en", dt.date(2026, 3, 28), ZoneInfo("Europe/Berlin"))
    evening = dt.datetime(2026, 3, 28, 22, tzinfo=say.zone).timestamp()
    assert [say.clock(evening + 3600 * hours) for hours in (0, 3, 4)] == ["22:00", "01:00+1", "03:00+1"]


def test_the_headline():
    assert findings(finish_by=at(90)) == [
        "09:40. 1 h 40 min after the first shift starts at 08:00. The 09:30 target is missed by 10 min.",
        "At most 3 min. Proved: no plan finishes before 09:37 (a gap of 2.2%).",
        "1 h 40 min earlier. That plan ends at 11:20. This one drives 2 min more (+25%).",
    ]


def test_the_headline_claims_no_more_than_was_proved():
    assert findings(kpis={"status": "optimal"})[1] == "Optimal. Proved: no plan finishes earlier."
    assert "drives less" in findings(kpis={"status": "optimal", "objective": "open-total"})[1]
    assert "for the orders served" in findings(kpis={"bound_scope": "served"})[1]
    assert findings(kpis={"lower_bound_s": 6000, "bound_scope": "served"})[1] == (
        "No earlier finish. Proved: no plan finishes earlier. This holds for the orders served."
    )


def test_a_baseline_that_is_earlier_or_serves_other_orders_is_owned_up_to():
    kpis = {"baseline": {"completion_s": 5400, "driving_s": 600}}
    assert findings(kpis=kpis, baseline_ends=[60, 5400])[2] == (
        "10 min later. That plan ends at 09:30. The driving time is the same. "
        "It serves 2 orders, and this one 1."
    )


def test_the_likely_finish_stands_beside_the_timetables():
    done, likely, *_ = headline(forecast_day(), SAY)
    assert (done.value, likely.value) == ("09:40", "09:50")
    assert " ".join(likely.sentences) == (
        "Nine days in ten by 10:06. Chance of the 10:00 target: 74%. About 1 order may be late. "
        "The spreads are assumed, not learned."
    )


def test_under_the_objective_return_the_proof_is_about_the_return():
    back, done, proof, _ = findings(
        kpis={"objective": "return", "return_s": 7200, "return_lower_bound_s": 6480}
    )
    assert (back[:5], done[:5]) == ("10:00", "09:40")
    assert proof == "At most 12 min. Proved: no plan has every vehicle back before 09:48 (a gap of 10.0%)."


def test_a_closed_day_opens_with_what_happened():
    finish, delivered, held = headline(closed_day(), SAY)
    assert (finish.value, delivered.value, held.value) == ("09:10", "2 / 4", "50%")
    assert finish.sentences[:2] == ["The morning's plan (v001) said 08:52.", "The day ended 18 min later."]
    assert delivered.sentences == [
        "Failed: 1.",
        "Late: 1.",
        "No report: 1.",
        "Carried over: 1.",
        "Unresolved: 1.",
    ]


def timeline(view):
    """Each activity, and the minute at which it ends."""
    bars = _lane(routes_of(view, SAY)[0], view, "", SAY)["bars"]
    strokes = [(name, *map(int, at)) for name in bars for at in re.findall(r"M(\d+) 0h(\d+)", bars[name])]
    return [
        (name, (start + length) / 60) for name, start, length in sorted(strokes, key=lambda each: each[1])
    ]


def pauses(view):
    return [(line["heading"], line["text"]) for line in routes_of(view, SAY)[0].lines if "heading" in line]


def test_a_timeline_has_the_break_the_reload_and_the_way_home():
    assert timeline(whole_day(ends={"van-1": ("Garage", None)})) == [
        *(("driving", 10), ("service", 13), ("driving", 23), ("service", 26), ("break", 56)),
        *(("driving", 66), ("reload", 81), ("driving", 91), ("service", 94)),
        *(("driving", 104), ("service", 107), ("way_home", 127)),
    ]


def test_a_break_uses_the_wait_at_a_door():
    waits = parcel("A", start=at(60), end=at(63))
    view = view_of([waits], route={"break_start": at(20), "break_end": at(50)})
    assert timeline(view) == [
        ("driving", 10),
        ("waiting", 20),
        ("break", 50),
        ("waiting", 60),
        ("service", 63),
    ]
    assert pauses(view) == [("Break 08:20–08:50", "At stop 1, before it is served.")]


def test_a_failed_parcel_is_handed_back_at_the_depot():
    parcels = [parcel("A", state="failed"), parcel("B", minute=20)]
    assert pauses(view_of(parcels, route={"back_at": at(60)}))[-1][1] == "Hand back at the depot: A."


def test_a_timeline_accounts_for_every_minute():
    assert timeline(replanned_day()) == [
        *(("driving", 10), ("service", 13), ("waiting", 30), ("driving", 40), ("service", 43)),
        *(
            ("driving", 53),
            ("service", 56),
            ("driving", 71),
            ("reload", 86),
            ("driving", 96),
            ("service", 99),
        ),
    ]


@pytest.mark.parametrize(
    "tiles", ["osm", "https://a.invalid/{z}/{x}.png", "https://{s}.a.invalid/{z}/{x}/{y}"]
)
def test_tiles_that_could_not_load_are_refused(tiles):
    with pytest.raises(ValidationError, match="tiles must"):
        DocumentSettings(tiles=tiles)


@pytest.mark.parametrize(
    ("kpis", "figure", "proof"),
    [
        ({"objective": "cost", "cost": 80.5}, "80.50", "is more than 3.2% cheaper"),
        ({"objective": "cost"}, "1 h 40 min", "saves more than 3.2% of the paid hours"),
        ({"objective": "waiting"}, "50 min", "saves more than 3.2% of the customers' wait"),
        (
            {"objective": "longest-wait", "longest_wait_s": 900},
            "15 min",
            "saves more than 3.2% of the longest wait",
        ),
    ],
)
def test_the_headline_and_its_proof_are_about_the_objective(kpis, figure, proof):
    first, _, bound = findings(kpis=kpis | {"objective_gap": 0.0311})
    assert first.startswith(f"{figure}. ") and bound == f"At most 3.2%. Proved: no plan {proof}."
    assert "finishes" not in findings(kpis=kpis | {"status": "optimal"})[2]


def test_the_totals_have_hours_money_lateness_and_regulars():
    assert set(totals(courier_day(), SAY)) >= {
        ("Unplanned", "0"),
        ("Paid hours", "2 h 20 min"),
        ("Idle hours", "1 h 34 min"),
        ("Cost", "1,234.50"),
        ("Late", "1 order · 4 min"),
        ("With their regular driver", "1 / 2"),
        ("Deferred", "1"),
    }


def test_what_stays_aboard_on_an_early_return_is_not_loaded_again():
    assert pauses(whole_day(now=at(30), loaded={"C"}))[1][1].endswith("Load 1 order, 4 kg.")
