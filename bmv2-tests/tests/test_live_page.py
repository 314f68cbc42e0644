"""The live page, clicked through in Chromium."""

import contextlib
import http.client
import json
import re
import socket

from conftest import KIND, assert_labels_apart, click, network, use_theme
from twinpath_lab.fabric import running
from twinpath_lab.programs import Process, binary, wait_for

HOSTILE = "<img src=x onerror=alert(1)>"


def address_of(process):
    process.wait_for_log("the live page is at")
    return re.search(r"http://(\S+)", process.log())[1]


@contextlib.contextmanager
def serving(*command):
    process = Process(binary(), *command)
    try:
        yield address_of(process)
    finally:
        process.kill()


def scenario(tmp_path, network, **keys):
    file = tmp_path / "scenario.json"
    file.write_text(json.dumps({"network": str(network), "duration": "10m", **keys}))
    return file


def text(browser, name):
    return browser.execute_script("return document.getElementById(arguments[0]).innerText", name)


def expect(browser, name, wanted):
    wait_for(lambda: wanted in text(browser, name), f"{wanted!r} in #{name}", 90)


def ask(address, method, path, **headers):
    with contextlib.closing(http.client.HTTPConnection(address, timeout=30)) as connection:
        connection.request(method, path, headers=headers)
        return connection.getresponse().status


def test_a_click_cuts_a_link_and_the_page_tells_the_story(browser, tmp_path):
    ends = {"from": "s1", "to": "s2", "rate": 200}
    flows = [ends | {"name": HOSTILE, "use": "both"}, ends | {"name": "plain"}]
    with serving("lab", "--web", scenario(tmp_path, "triangle", flows=flows)) as address:
        assert address == "127.0.0.1:9552"
        browser.get(f"http://{address}/")
        expect(browser, "paths", "ordinary traffic: s1 > s2\npath a: s1 > s2\npath b: s1 > s3 > s2")
        expect(browser, "health", "all links up")
        click(browser, "[data-link='0']")
        expect(browser, "alarms", "Link s1 - s2 is down")
        expect(browser, "paths", "ordinary traffic: s1 > s3 > s2")
        expect(browser, "exposure", "Unprotected pairs: 6")
        wait_for(lambda: re.search(r"[1-9]\d* lost\s*$", text(browser, "flows")), "a loss")
        assert re.match(
            rf"{re.escape(HOSTILE)}: paths a and b at once\s+0 lost", text(browser, "flows")
        )
        click(browser, "[data-link='0']")
        expect(browser, "health", "all links up")
        for line in ("the lab: cut s1 - s2", "new routes are live", "link s1 - s2 is back"):
            expect(browser, "timeline", line)
        assert browser.find_elements("tag name", "img") == []
        fetched = browser.execute_script(
            "return performance.getEntriesByType('resource').map(r => r.name)"
        )
        assert all(name.startswith(f"http://{address}/") for name in fetched)
        assert browser.get_log("browser") == []


def test_no_labels_overlap(browser, drawn_network, tmp_path):
    name, named = drawn_network
    # The page is what is tested, so a large network's probes need not load the machine.
    file = scenario(tmp_path, name, routing={"probe_interval": "200ms"})
    with serving("lab", file, "--web", "127.0.0.1:0") as address:
        browser.get(f"http://{address}/")
        expect(browser, "paths", "path b")
        for theme, switch in [("light", 1), ("dark", 2)]:
            use_theme(browser, theme)
            click(browser, f"[data-switch='{switch}']")
            chosen = f"[data-switch='{switch}'].chosen"
            wait_for(lambda: browser.find_elements("css selector", chosen), "the choice")  # noqa: B023
            assert assert_labels_apart(browser) >= named
        assert browser.get_log("browser") == []


def test_the_demo_cuts_links_by_itself_and_keeps_running(browser):
    with serving("demo", "--web", "127.0.0.1:0") as address:
        browser.get(f"http://{address}/")
        expect(browser, "paths", "ordinary traffic: Seattle")
        expect(browser, "timeline", "the lab: restore")


def test_no_other_site_can_cut_a_link():
    with serving("demo", "--web", "127.0.0.1:0") as address:
        cut, rebound = "/links/0/cut", "other.example:" + address.split(":")[1]
        assert ask(address, "POST", cut, Origin="http://other.example") == 403
        assert ask(address, "POST", cut, Origin="null") == 403
        assert ask(address, "POST", cut, Origin=f"http://{rebound}", Host=rebound) == 403
        assert ask(address, "GET", "/state/0/1", Host=rebound) == 403
        assert ask(address, "GET", cut) == 405
        assert ask(address, "POST", "/links/999/cut") == 404
        assert ask(address, "GET", "/state/0/999") == 200
        assert ask(address, "POST", cut, Origin=f"http://{address}") == 204


def test_under_run_it_only_shows_and_stalled_browsers_delay_nothing(browser):
    spec = network("triangle")
    with running(spec, KIND, controller=False) as fabric, contextlib.ExitStack() as stack:
        address = address_of(fabric.start_controller("--web", "127.0.0.1:0"))
        assert ask(address, "POST", "/links/0/cut") == 403
        host, port = address.split(":")
        for _ in range(20):
            stalled = stack.enter_context(socket.create_connection((host, int(port))))
            stalled.sendall(f"GET /page.js HTTP/1.1\r\nHost: {address}\r\n\r\n".encode() * 500)
        browser.get(f"http://{address}/")
        fabric.wires[0].cut()
        fabric.controller.wait_for_log("new routes are live")
        expect(browser, "alarms", "Link s1 - s2 is down")
        assert "Click a link" not in text(browser, "lead")
