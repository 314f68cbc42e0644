"""The live page, clicked through in Chromium."""

import contextlib
import http.client
import json
import re
import signal
import socket

import pytest
from conftest import KIND, network
from selenium.webdriver import ActionChains, Keys
from twinpath_lab.fabric import running
from twinpath_lab.programs import Process, binary, wait_for

from lab.browsing import assert_map_is_usable, box, choose, chosen, click, count, text, use_screen

HOSTILE = "<img src=x onerror=alert(1)>"


def address_of(process):
    process.wait_for_log("the live page is at")
    return re.search(r"http://(\S+)", process.log())[1]


@contextlib.contextmanager
def started(*command):
    process = Process(binary(), *command)
    try:
        yield process
    finally:
        process.kill()


@contextlib.contextmanager
def serving(*command):
    with started(*command) as process:
        yield address_of(process)


@contextlib.contextmanager
def watched(browser, file, *flags):
    """A lab, with its page open and its network ready."""
    with started("lab", file, "--web", "127.0.0.1:0", *flags) as process:
        browser.get(f"http://{address_of(process)}/")
        expect(browser, "health", "all links up")
        yield process


def scenario(tmp_path, network, **keys):
    file = tmp_path / "scenario.json"
    file.write_text(json.dumps({"network": str(network), "duration": "10m", **keys}))
    return file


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
        expect(browser, "paths", "Paths a and b share s1 - s3, s3 - s2")
        wait_for(lambda: re.search(r"locally\s+[1-9]\d* lost", text(browser, "flows")), "a loss")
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


def test_it_is_usable_on_any_screen(browser, drawn_network, tmp_path):
    name, named = drawn_network
    # The page is what is tested, so a large network's probes need not load the machine.
    file = scenario(tmp_path, name, routing={"probe_interval": "200ms"})
    with serving("lab", file, "--web", "127.0.0.1:0") as address:
        browser.get(f"http://{address}/")
        expect(browser, "paths", "path b")
        click(browser, "[data-switch='1']")
        wait_for(lambda: count(browser, "[data-switch='1'].chosen"), "the choice")
        assert_map_is_usable(browser, named)
        assert browser.get_log("browser") == []


def test_the_demo_says_that_it_cuts_links_until_a_visitor_does(browser):
    with serving("demo", "--web", "127.0.0.1:0") as address:
        browser.get(f"http://{address}/")
        expect(browser, "paths", "ordinary traffic: Seattle")
        expect(browser, "lead", "the demo cuts links by itself")
        expect(browser, "timeline", "the lab: restore")
        click(browser, "[data-link='0']")
        wait_for(lambda: "by itself" not in text(browser, "lead"), "the tour to end")


def test_a_suspended_lab_is_stale_and_then_agrees_with_its_report(browser, tmp_path):
    report, plot = tmp_path / "report.json", tmp_path / "plot.svg"
    flows = [{"name": "voice", "from": "s1", "to": "s2", "rate": 1000, "use": "both"}]
    file = scenario(tmp_path, "triangle", flows=flows)
    with watched(browser, file, "-o", report, "--plot", plot) as lab:

        def flow():
            return browser.execute_script("return state.lab.flows[0]")

        wait_for(lambda: flow()["sent"], "traffic")
        lab.pause()
        expect(browser, "health", "stale: no answer from twinpath")
        assert count(browser, "body.stale.silent") == 1
        before = flow()["sent"]
        lab.resume()
        expect(browser, "health", "all links up")
        wait_for(lambda: flow()["sent"] > before + 3000, "the late packets")
        assert count(browser, "body.stale") == 0
        assert "s1 to s2" in text(browser, "flows")
        drawn = "return [state.lab.flows[0].recent, $('flows').querySelector('path').outerHTML]"
        recent, delivered = browser.execute_script(drawn)
        assert [0, 0] in recent
        assert delivered.count("M") == sum(received > 0 for _, received in recent)

        shown = flow()
        lab.child.send_signal(signal.SIGINT)
        assert lab.child.wait(60) == 130
        result = json.loads(report.read_text())
        assert (result["interrupted"], result["passed"]) == (True, False)
        assert result["flows"][0]["sent"] >= shown["sent"]
        assert result["flows"][0]["lost"] == shown["lost"]
        assert f"of {result['flows'][0]['sent']} lost" in plot.read_text()
        expect(browser, "health", "stale: no answer from twinpath")


@pytest.mark.parametrize("how", ["stop", "freeze"])
def test_the_view_is_stale_without_the_controller(browser, tmp_path, how):
    events = [{"at": "1s", "controller": how}, {"at": "2s", "cut": ["s1", "s2"]}]
    with serving(
        "lab", scenario(tmp_path, "triangle", events=events), "--web", "127.0.0.1:0"
    ) as at:
        browser.get(f"http://{at}/")
        expect(browser, "health", "stale: the controller has not run for")
        expect(browser, "alarms", "Link s1 - s2 is cut")
        assert (
            browser.execute_script("return getComputedStyle($('frame')).filter") == "grayscale(1)"
        )


def test_a_switch_that_is_cut_off_is_told_first_and_lists_count_their_rest(browser, tmp_path):
    flows = [{"name": f"f{n}", "from": "Seattle", "to": "Atlanta", "rate": 5} for n in range(15)]
    with watched(browser, scenario(tmp_path, "abilene", flows=flows)):
        place = box(browser, "#frame")
        for link in network("abilene")["links"]:
            if "Indianapolis" in (link["a"], link["b"]):
                choose(browser, link=f"{link['a']} - {link['b']}")
                expect(browser, "confirm", "Cut")
                browser.find_element("id", "confirm").click()
        expect(browser, "health", "Indianapolis is cut off")
        assert text(browser, "alarms").startswith("Indianapolis is cut off")
        assert count(browser, ".switch.cut-off") == 1
        assert box(browser, "#frame") == place
        expect(browser, "unprotected", " more")
        lists = "return ['exposure', 'unprotected'].map((id) => $(id).innerText)"
        heading, rows = browser.execute_script(lists)
        *rows, rest = rows.splitlines()
        assert rest == f"and {int(heading.split()[-1]) - len(rows)} more"
        assert "and 3 more" in text(browser, "flows")


def test_keys_only_choose_and_a_second_click_restores(browser, tmp_path):
    def done():
        return re.findall("the lab: (.*)", text(browser, "timeline"))[::-1]

    with watched(browser, scenario(tmp_path, "triangle")):
        use_screen(browser, 390, "light")
        place = box(browser, "#frame")
        browser.find_element("id", "link").send_keys(Keys.DOWN, Keys.DOWN)
        [link] = chosen(browser, "link")
        ActionChains(browser).send_keys(Keys.TAB, Keys.ENTER).perform()
        expect(browser, "confirm", "Restore")
        assert done() == [f"cut {link}"]
        assert count(browser, "#link option[label$='(cut)']") == 1
        expect(browser, "health", "is down")
        assert box(browser, "#frame") == place
        browser.find_element("id", "confirm").click()

        # A finger may miss the line.
        grip = browser.find_element("css selector", "[data-link='0']")
        ActionChains(browser).move_to_element_with_offset(grip, 8, 8).double_click().perform()
        wait_for(lambda: len(done()) == 4, "the clicks")
        assert done()[2:] == ["cut s1 - s2", "restore s1 - s2"]


def test_choices_survive_back_a_reload_and_a_restart_in_another_mode(browser, tmp_path):
    with serving("lab", scenario(tmp_path, "triangle"), "--web", "127.0.0.1:0") as address:
        browser.get(f"http://{address}/")
        expect(browser, "lead", "Click a link")
        choose(browser, to="s2", **{"from": "s3"})
        browser.refresh()
        expect(browser, "paths", "ordinary traffic: s3 > s2")
        browser.back()
        expect(browser, "paths", "ordinary traffic: s1 > s2")
    with running(network("triangle"), KIND, controller=False) as fabric:
        fabric.start_controller("--web", address)
        wait_for(lambda: "Click a link" not in text(browser, "lead"), "the other mode")
        assert not browser.find_element("id", "confirm").is_displayed()
        expect(browser, "paths", "ordinary traffic: s1 > s2")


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
