"""The manual's commands and examples run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
from itertools import takewhile
from pathlib import Path

import pytest
from support.command import vrpmd

from vrpmd.schemas.settings import load_settings, site_names

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "benchmarks/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [(language, text) for language, text in found if language in languages]


def pages_with(*languages):
    pages = [page for page in PAGES if blocks(page, *languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def quick():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VRPMD_ITERATIONS", "2000")
        patch.setenv("VRPMD_METHOD", "search")
        yield


@pytest.fixture(scope="module")
def demo(tmp_path_factory, quick):
    folder = tmp_path_factory.mktemp("docs") / "demo"
    assert vrpmd("demo", folder, "--direct").status == 0
    return folder


def run_line(line):
    words = shlex.split(line, comments=True)
    if words[:1] != ["vrpmd"]:
        subprocess.run(line, shell=True, check=True)
        return
    # In this process and without Prefect, whose start-up has its own tests.
    direct = ["--direct"] * (words[1] in ("plan", "replan") and "--direct" not in words)
    ran = vrpmd(*takewhile(lambda word: word != ">", words[1:]), *direct)
    assert ran.status == 0, f"{line}\n{ran.stderr}"


@pytest.mark.slow
@pages_with("sh", "python")
def test_commands_and_examples_run(page, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo, tmp_path / "demo"))
    names = {}
    for language, text in blocks(page, "sh", "python"):
        if language == "python":
            exec(text, names)
            continue
        for line in text.replace("\\\n", " ").splitlines():
            run_line(line)


@pages_with("toml")
def test_settings_load(page, tmp_path):
    for _, text in blocks(page, "toml"):
        (tmp_path / "vrpmd.toml").write_text(text)
        for site in site_names(tmp_path / "vrpmd.toml") or [None]:
            assert load_settings(tmp_path / "vrpmd.toml", site=site) != load_settings()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
