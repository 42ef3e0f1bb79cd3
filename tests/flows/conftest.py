import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture
def tables_only(monkeypatch):
    """Skip the expectations and the documents. They have their own tests, and take most of a run's time."""
    monkeypatch.setattr("vrpmd.flows.intake.validation.run", lambda *given: [])
    monkeypatch.setattr("vrpmd.flows.outputs.draft.render_documents", lambda view, settings: {})


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def open_page(browser, tmp_path):
    """Opens HTML from a file. The test fails on a console error or a request to anywhere but `allowed`."""
    pages, faults = [], []

    def open_page(html, allowed=(), width=1280, **context):
        path = tmp_path / f"page-{len(pages)}.html"
        path.write_bytes(html)
        page = browser.new_page(viewport={"width": width, "height": 900}, **context)
        pages.append(page)
        page.on(
            "console", lambda message: message.type in ("error", "warning") and faults.append(message.text)
        )
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on(
            "request", lambda sent: sent.url.startswith((path.as_uri(), *allowed)) or faults.append(sent.url)
        )
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert faults == []
