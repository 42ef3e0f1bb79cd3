import datetime as dt
import re
from pathlib import Path
from typing import get_args

import pytest

from vrpmd.schemas import limits
from vrpmd.schemas.columns import TABLES
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import Settings, load_settings
from vrpmd.schemas.settings.load import setting_fields
from vrpmd.solver import options

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site").mkdir()

    def run(text, encoding="utf-8", **flags):
        (tmp_path / "site/vrpmd.toml").write_bytes(text.encode(encoding))
        return load_settings(Path("site/vrpmd.toml"), **flags)

    return run


def test_a_flag_beats_the_environment_which_beats_the_file(load, monkeypatch):
    for name, value in {"SEED": "2", "THREADS": "2", "TRAVEL__DETOUR": "2", "PORT": "not ours"}.items():
        monkeypatch.setenv(f"VRPMD_{name}", value)
    settings = load(
        "seed = 1\nthreads = 1\niterations = 1\n[travel]\ndetour = 1\nspeed_kmh = 1", seed=3, threads=None
    )
    assert (settings.seed, settings.threads, settings.iterations) == (3, 2, 1)
    assert (settings.travel.detour, settings.travel.speed_kmh) == (2, 1)


def test_paths_are_relative_to_where_they_were_written(load, tmp_path):
    settings = load('orders = "s3://b/{date}"\nfleet = "f.csv"\n[travel]\ncache = "c"', matrix=Path("m.csv"))
    assert settings.orders == "s3://b/{date}"
    paths = [Path(path) for path in (settings.fleet, settings.out, settings.travel.cache, settings.matrix)]
    assert paths == [tmp_path / name for name in ("site/f.csv", "site/out", "site/c", "m.csv")]


def test_stored_settings_come_back_whatever_the_environment(load, monkeypatch):
    settings = load('finish_by = "5pm"\n[columns]\nlat = "Y"\n[columns.fleet]\ndriver = "Who"')
    monkeypatch.setenv("VRPMD_SEED", "9")
    assert settings.finish_by == dt.time(17)
    assert Settings.model_validate_json(settings.model_dump_json()) == settings
    assert Settings().seed == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp949"])
def test_the_file_as_windows_saves_it(load, encoding):
    assert load('site = "서울 센터"\r\n', encoding).site == "서울 센터"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_limt = 5", r"time_limt is not a setting\. Did you mean time_limit\?"),
        ("time-limit = 5", r"Did you mean time_limit\?"),
        ("[travel]\nspeed = 5", r"travel\.speed .* Did you mean speed_kmh\?"),
        ("[travel]\nseed = 5", "seed above the first"),
        ("detour = 2", r"detour under \[travel\]"),
        ("[travle]", "Did you mean travel"),
        ('[columns]\nordr_id = "x"', "did you mean order_id"),
        ('[columns]\nRef = "order_id"', 'order_id = "Ref"'),
        ('timezone = "Seoul"', "did you mean Asia/Seoul"),
        ("time_limit = nan", r"vrpmd\.toml: time_limit: should be a finite"),
        ('method = "exact"', "'compact'"),
        ("timezone = Asia/Seoul", "need quotes"),
        ('orders = "C:\\Users\\orders.csv"', "single quotes"),
        ('orders = "in\\today.csv"', "backslash"),
    ],
)
def test_mistakes_are_named_with_their_remedy(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(("name", "right"), [("TIMELIMIT", "VRPMD_TIME_LIMIT"), ("TRAVEL__DETUR", "detour")])
def test_a_mistyped_variable_is_an_error(load, monkeypatch, name, right):
    monkeypatch.setenv(f"VRPMD_{name}", "5")
    with pytest.raises(InputError, match=f"Did you mean {right}"):
        load("")


def test_only_a_file_asked_for_must_exist(load, monkeypatch):
    assert load_settings().time_limit == 30
    monkeypatch.setenv("VRPMD_CONFIG", "absent.toml")
    with pytest.raises(InputError, match=r"absent\.toml"):
        load_settings()


def test_the_choices_are_the_solver_s():
    kinds = {
        "objective": options.Objective,
        "then": options.Then,
        "method": options.Method,
        "solver": options.SolverName,
    }
    for name, kind in kinds.items():
        assert get_args(Settings.model_fields[name].annotation) == get_args(kind)


def test_the_manual_lists_every_setting_and_no_other():
    listed, section = set(), ""
    for line in (DOCS / "settings.md").read_text().splitlines():
        if heading := re.match(r"## (?:`\[(\w+)\]`)?", line):
            section = f"{heading[1]}." if heading[1] else ""
        elif key := re.match(r"\| `(\w+)` \|", line):
            listed.add(section + key[1])
    assert listed == {name for name, _ in setting_fields()} - {"columns"}


def test_the_manual_gives_every_column_and_limit():
    pages = ("inputs", "formats", "addresses", "travel", "rules", "replanning", "forecasts")
    manual = "".join((DOCS / f"{page}.md").read_text() for page in pages)
    assert [name for table in TABLES.values() for name in table.columns if f"`{name}`" not in manual] == []
    assert [
        name for name, value in vars(limits).items() if name.startswith("MAX") and f"{value:,}" not in manual
    ] == []


def test_a_guessed_code_page_is_announced(tmp_path, caplog):
    (tmp_path / "vrpmd.toml").write_bytes('site = "물류센터"'.encode("cp949"))
    assert load_settings(tmp_path / "vrpmd.toml").site == "물류센터"
    assert "read as cp949" in caplog.text


SITES = """orders = "lake"\nfleet = "{site}.csv"\nseed = 1\ntravel = {detour = 2, speed_kmh = 20}
[sites.north]\nseed = 2\ntravel.speed_kmh = 40\n[sites.south]\n"""


def test_a_site_has_the_files_settings_under_its_own_and_its_name_in_paths(load, tmp_path):
    north, south = (load(f"{SITES}[sites.typo]\nsed = 1\nout = 3", site=name) for name in ("north", "south"))
    assert (north.site, north.seed, north.travel.detour, north.travel.speed_kmh) == ("north", 2, 2, 40)
    assert (south.seed, south.travel.speed_kmh) == (1, 20)
    assert [south.fleet, south.out] == [str(tmp_path / "site" / path) for path in ("south.csv", "out/south")]


@pytest.mark.parametrize(
    ("text", "site", "message"),
    [
        (SITES, None, "has several sites. Name one of north, south"),
        (SITES, "east", "has no site 'east'"),
        (SITES + "sed = 1", "south", r"\[sites.south\]: sed is not a setting. Did you mean seed"),
        (SITES + "seed = -1", "south", r"\[sites.south\]: seed"),
        (SITES + 'site = "west"', "south", "name in the heading"),
        (SITES + '[sites."../up"]', "../up", "letters and digits"),
        ('out = "plans"\n' + SITES, "south", "'south' and 'north' have the same out"),
        (SITES + 'out = "./out/x/../North/"', "north", "have the same out"),
        ('replan.progress = "reports"\n' + SITES, "south", "the same replan.progress"),
        ('learned = "fit.toml"\nschedule.learn_cron = "0 1 * * 6"\n' + SITES, "south", "the same learned"),
        ('sites = ["north"]', None, "give each site a section"),
    ],
)
def test_sites_that_would_be_mixed_up_are_refused(load, text, site, message):
    with pytest.raises(InputError, match=message):
        load(text, site=site)
