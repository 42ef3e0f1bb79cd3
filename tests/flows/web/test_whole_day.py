"""The real service, in Chromium and behind the proxy of deploy/."""

import json
import os
import shutil
import ssl
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import pytest
import tomlkit
from playwright.sync_api import expect
from support.served_site import sync, tap, under_way
from support.servers import VRPMD, running, wait_for

from vrpmd.flows.common.servers import free_port
from vrpmd.flows.outputs.links import links_of
from vrpmd.flows.outputs.store.journal import Journal
from vrpmd.flows.outputs.store.versions import Store

pytestmark = pytest.mark.slow

PATIENCE_MS = 100_000
# During a reload, a request through the service worker can slip past the browser's offline switch and routes.
NO_SIGNAL = """{
  const send = fetch;
  fetch = (...request) => (localStorage.noSignal ? Promise.reject(new TypeError()) : send(...request));
}"""


def service(site, log="web.log"):
    (site.folder / "vrpmd.toml").write_text(tomlkit.dumps(site.settings))
    return running([*VRPMD, "web"], site.folder / log, "Serving on", cwd=site.folder)


@pytest.fixture
def site(tmp_path):
    return under_way(tmp_path, minutes_ago=5, web={"url": f"http://127.0.0.1:{free_port()}"})


def press(phone, order, label):
    parcel = phone.locator(".parcel", has=phone.locator(f"b:text-is('{order}')"))
    parcel.get_by_role("button", name=label, exact=True).click()


def with_the_keyboard(board, name):
    board.get_by_role("button", name=name, exact=True).press("Enter")


def shows(page, selector, text):
    expect(page.locator(selector)).to_contain_text(text, timeout=PATIENCE_MS)


def wake(phone):
    """In place of waiting for its next poll."""
    phone.evaluate("dispatchEvent(new Event('online'))")


def test_two_phones_and_the_board_from_the_morning_to_the_close(site, browser):
    links, store, faults = links_of(site.loaded, site.date, ["a", "b", None]), Store(site.loaded.out), []
    with ExitStack() as stack:
        first = stack.enter_context(service(site))
        a, b, board = pages = [stack.enter_context(browser.new_context()).new_page() for _ in links]
        b.clock.set_system_time(0)  # a phone that has lost its clock
        b.add_init_script(NO_SIGNAL)
        for page, link in zip(pages, links.values(), strict=True):
            page.set_default_timeout(PATIENCE_MS)
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
            headers = page.goto(link).headers
            assert (headers["referrer-policy"], headers["x-content-type-options"]) == (
                "no-referrer",
                "nosniff",
            )
        assert a.locator(".parcel b").all_inner_texts() == ["A", "B", "C"]

        press(a, "A", "Delivered")
        press(b, "V", "Failed")
        press(b, "V", "Undo")
        press(b, "V", "Delivered")
        shows(board, "#live-delivered", "2 / 6")

        # With no signal, even over a reload, while the dispatcher adds an order and takes the van out.
        b.evaluate("navigator.serviceWorker.ready")
        b.evaluate("localStorage.noSignal = 'yes'")
        b.context.set_offline(True)
        press(b, "W", "Delivered")
        b.reload()
        press(b, "X", "Failed")
        shows(b, "#bar", "Waiting to be sent: 2")

        a.evaluate("window.isTheSamePage = true")
        board.get_by_text("Add an order").press("Enter")
        board.get_by_label("Order", exact=True).fill("N")
        board.get_by_label("Window from").fill("soon")
        with_the_keyboard(board, "Try this order")
        shows(board, "#live-job", "'soon'")
        board.get_by_label("Window from").fill("")
        with_the_keyboard(board, "Try this order")
        shows(board, "#live-job", "Publish")
        board.locator("[name=name]").first.select_option("b")
        board.locator("[name=kind]").select_option("unavailable")
        with_the_keyboard(board, "Try this change")
        shows(board, "#live-job", "Stranded")
        assert store.latest(site.date) == "v001"
        with_the_keyboard(board, "Publish")
        shows(board, "h1", "v002")
        shows(board, "#live-job", "as the dry run showed")
        assert set(store.read(site.date).unplanned["order_id"]) == {"W", "X"}
        wake(a)
        shows(a, "h1", "v002")
        assert a.evaluate("window.isTheSamePage")

        # The service is killed just after it has stored a tap, whose answer never arrives.
        def store_and_die(route):
            if json.loads(route.request.post_data)["taps"] and first.poll() is None:
                route.fetch()
                first.kill()
                first.wait()
            route.abort()

        a.context.route("**/sync", store_and_die)
        press(a, "B", "Delivered")
        shows(board, "#live-alert", "does not answer")
        press(a, "C", "Delivered")
        shows(a, "#bar", "Waiting to be sent: 2")
        a.context.unroute("**/sync")
        stack.enter_context(service(site, "again.log"))
        b.evaluate("localStorage.removeItem('noSignal')")
        b.context.set_offline(False)
        press(a, "N", "Delivered")
        for phone in (a, b):
            shows(phone, "#bar", "All sent")

        with_the_keyboard(board, "Close the day")
        with_the_keyboard(board, "Publish")
        shows(board, "#live-status", "The day is closed")

    taps = [(each["order_id"], each["status"]) for each in Journal(site.loaded.out, site.date).taps()]
    expected = dict.fromkeys("ABCNVW", "delivered") | {"X": "failed"}
    assert sorted(taps) == sorted([*expected.items(), ("V", "failed"), ("V", "undone")])
    outcomes = store.read(site.date).table("outcomes").to_pandas().set_index("order_id")
    assert outcomes["outcome"].to_dict() == expected
    assert outcomes["failed_attempts"].to_dict() == dict.fromkeys(expected, 0) | {"X": 1}
    assert {end.date() for end in outcomes["actual_end"].dropna()} == {site.date}
    logs = "".join(log.read_text() for log in site.folder.glob("*.log"))
    assert not faults and not any(link.split("/")[3] in logs for link in links.values())


@pytest.mark.skipif(not shutil.which("caddy"), reason="no caddy on PATH")
def test_the_proxy_has_tls_and_logs_no_link(site):
    folder, port = site.folder, free_port()
    own = "admin off\nskip_install_trust\nauto_https disable_redirects\ndefault_bind 127.0.0.1"
    text = (Path(__file__).parents[3] / "deploy/Caddyfile").read_text().replace("admin off", own)
    text = text.replace("plans.example.com", f"localhost:{port}")
    (folder / "Caddyfile").write_text(text.replace("127.0.0.1:8750", site.loaded.web.url))
    homes = dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(folder))
    token = links_of(site.loaded, site.date, ["a"])["a"].split("/")[3]
    link, log = f"https://localhost:{port}/{token}/", folder / "caddy.log"
    with running(["caddy", "run"], log, "certificate obtained", cwd=folder, env=os.environ | homes):
        trusted = ssl.create_default_context(cafile=folder / "caddy/pki/authorities/local/root.crt")
        with httpx.Client(verify=trusted, trust_env=False, timeout=60) as client:

            def answer():
                with suppress(httpx.ConnectError):
                    return sync(client, link)

            assert wait_for(answer, "the proxy").status_code == 502
            with service(site):
                taken = sync(client, link, tap("A"))
    assert len(taken.json()["taps"]) == 1 and "max-age" in taken.headers["Strict-Transport-Security"]
    assert "connection refused" in log.read_text() and token not in log.read_text()
