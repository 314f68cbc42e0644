"""The HTML page of `twinpath compare`, clicked through in Chromium."""

import html
import itertools
import json
import random
import re
from urllib.parse import urlencode

import pytest
from conftest import network
from twinpath_lab.programs import twinpath, twinpath_json

from lab.browsing import assert_map_is_usable, box, choose, chosen, click, count, text, use_screen

HOSTILE = "<img src=x onerror=alert(1)></script>"
PAIRED_RING = {
    "links": [
        {"a": f"r{n % 6}", "b": f"r{(n + 1) % 6}", "risks": [f"duct{n % 6}"]}
        for n in range(12)
        for n in range(6)
        for _ in "ab"
    ],
    "routing": {"disjoint": "risk"},
}


@pytest.fixture
def compare(browser, tmp_path):
    """Opens the page of `compare`. A dictionary stands for a network file, whose name it gives."""
    numbers = itertools.count()

    def open_page(*given):
        words = list(given)
        for place, word in enumerate(given):
            if isinstance(word, dict):
                words[place] = tmp_path / f"network{next(numbers)}.json"
                words[place].write_text(json.dumps(word))
        page = tmp_path / f"page{next(numbers)}.html"
        assert twinpath("compare", *words, "-o", page).returncode == 0
        browser.get(page.as_uri())
        return words

    yield open_page
    assert browser.get_log("browser") == []


def paths(browser):
    return text(browser, "paths").splitlines()


def links(*pairs):
    return {"links": [{"a": a, "b": b} for a, b in pairs]}


def with_risks(seed):
    spec, draw = network("abilene", disjoint="risk"), random.Random(seed)
    for link in spec["links"]:
        link["risks"] = [f"duct{n}" for n in range(4) if draw.random() < 0.2]
    return spec


def test_choosing_switches_and_a_failed_link_shows_the_paths(browser, compare):
    compare("trap")
    click(browser, "[data-switch='0']")
    click(browser, "[data-switch='3']")
    choose(browser, scheme="spdp")
    assert paths(browser) == [
        "ordinary traffic: s > a > b > t (cost 3)",
        "path a: s > a > d > t (cost 5)",
        "path b: s > c > b > t (cost 5)",
    ]
    click(browser, "[data-link='1']")
    assert paths(browser)[0] == "ordinary traffic: s > a > d > t (cost 5)"
    choose(browser, scheme="spf")
    assert paths(browser) == ["ordinary traffic: s > a (lost)"]
    choose(browser, failed="none", **{"from": "c"})
    assert paths(browser) == ["ordinary traffic: c > b > t (cost 3)"]
    for chart in ("stretch", "next-hops"):
        assert "spdp" in text(browser, chart)


def test_choices_survive_back_and_a_reload(browser, compare):
    compare("trap")
    choose(browser, scheme="spf", to="b", failed="a - b")
    browser.refresh()
    assert chosen(browser, "scheme", "to", "failed") == ["spf", "b", "a - b"]
    assert paths(browser) == ["ordinary traffic: s > a (lost)"]
    browser.back()
    assert chosen(browser, "scheme", "to", "failed") == ["spf", "b", "none"]
    assert paths(browser) == ["ordinary traffic: s > a > b (cost 2)"]


def test_the_advice_weighs_what_the_file_asks_for(browser, compare):
    def advised():
        return text(browser, "verdict").split()[0]

    def figures(file):
        rows = twinpath_json("compare", file, "--format", "json")["networks"][0]["schemes"]
        return next(row for row in rows if row["scheme"] == advised())

    [file] = compare(PAIRED_RING)
    assert figures(file)["risk_coverage"] == 1
    assert "The runner-up is" in text(browser, "why")
    assert "--disjoint risk" in text(browser, "basis")
    [file] = compare(network("abilene", disjoint="node"))
    assert figures(file)["switch_coverage"] == 1

    mesh = links(*itertools.combinations("abcde", 2))
    compare(mesh)
    assert advised() not in ("spdp", "dmrt", "mrt")
    compare(mesh | {"policies": [{"match": {}, "use": "both"}]}, "--cost", "unit")
    assert advised() in ("spdp", "dmrt", "mrt")
    assert "cannot supply the paths of the file's policies" in text(browser, "why")
    assert "--cost unit" in text(browser, "basis")


@pytest.mark.parametrize("seed", range(3))
def test_the_paths_are_those_of_draw(browser, compare, seed):
    draw = random.Random(seed)
    grid = twinpath_json("generate", "grid", 4, 4, "--format", "json")
    for spec, schemes in [(with_risks(seed), ["spdp", "dmrt", "lfa"]), (grid, ["ecmp", "mrt"])]:
        [file] = compare(spec)
        page = browser.current_url
        for scheme in schemes * 8:
            source, destination = draw.sample(list(spec["switches"]), 2)
            link = draw.choice(
                [it for it in spec["links"] if source in (it["a"], it["b"])] * 3 + spec["links"]
            )
            choices = {"scheme": scheme, "from": source, "to": destination}
            browser.get(f"{page}#{urlencode(choices | {'failed': link['a'] + ' - ' + link['b']})}")
            flags = [f"--{key}={value}" for key, value in choices.items()]
            drawn = twinpath("draw", file, *flags, "--fail", link["a"], link["b"]).stdout
            legend = re.findall(
                r">(path .|ordinary traffic) \(.*?\): ([^<;]*)([^<]*)", html.unescape(drawn)
            )
            shown = re.findall(r"^(.*?): .*\((.*)\)(.*)$", text(browser, "paths"), re.MULTILINE)
            assert sorted(shown) == sorted(legend), choices
            curves = browser.execute_script(
                "return map.taken.map(([, it]) => it.getAttribute('d'))"
            )
            for curve in filter(None, curves):
                assert f'd="{curve.replace(" M", "M")}"' in drawn
            assert ("flows are hashed" in drawn) == (scheme == "ecmp")


@pytest.mark.parametrize("seed", range(3))
def test_the_exposures_are_those_that_verify_counts(browser, compare, seed):
    [file, *_] = compare(with_risks(seed), "--scheme", "spdp")
    report = json.loads(twinpath("verify", file, "--format", "json").stdout)
    dropped = {row["failures"]: row["dropped"] for row in report["results"]}
    listed = text(browser, "exposures")
    assert listed.count("both copies from") == dropped["one risk group, duplicated"]
    assert ("stops both copies" in text(browser, "exposed")) == ("both copies" in listed)
    lost = re.findall(r"^risk group .*: (\d+) pairs? lost", listed, re.MULTILINE)
    assert sum(map(int, lost)) == dropped["one risk group"]


def test_every_exposure_is_listed_and_marked_and_can_be_failed(browser, compare):
    tails = [("a", f"t{n}") for n in range(9)]
    spec = links(("a", "b"), ("b", "c"), ("c", "a"), *tails)
    spec["links"][0]["risks"] = spec["links"][1]["risks"] = ["duct"]
    compare(spec)
    assert text(browser, "exposures").count("splits the network") == 9 + 1 + 1
    assert (count(browser, ".link.splits"), count(browser, ".switch.splits")) == (9 + 2, 1)
    assert "safe" not in text(browser, "detail")
    choose(browser, scheme="spdp", to="t0", **{"from": "b"})
    assert paths(browser)[-1].startswith("Paths a and b share a - t0")
    click(browser, "#exposures li:nth-child(11) button")
    assert chosen(browser, "failed") == ["risk group duct"]
    assert count(browser, ".link.failed") == 2 and "(lost)" in paths(browser)[0]

    compare(links(*itertools.combinations("abcde", 2), *itertools.combinations("vwxyz", 2)))
    assert "in 2 parts" in text(browser, "exposed") and "Nowhere" not in text(browser, "exposed")


def test_a_folder_opens_with_an_overview(browser, compare, tmp_path):
    folder = tmp_path / "folder"
    folder.mkdir()
    for name in ("net10", "net9"):
        (folder / f"{name}.csv").write_text(f"source,target\n{HOSTILE},b\n")
    (folder / "broken.yaml").write_text("links: 3\n")
    compare(folder)
    assert re.findall(r"^net\d+", text(browser, "networks"), re.MULTILINE) == ["net9", "net10"]
    assert "broken.yaml" in text(browser, "skipped")
    click(browser, "#networks a")
    assert text(browser, "title") == "net9: 2 switches, 1 link"
    assert HOSTILE in paths(browser)[0] and count(browser, "img") == 0
    browser.back()
    assert text(browser, "title") == "2 networks compared"


def test_it_opens_with_the_answer_and_is_usable_on_any_screen(browser, compare, drawn_network):
    name, named = drawn_network
    compare(name)
    assert "It survives 100% of single link failures" in text(browser, "answer")
    assert "link failures survived" in text(browser, "trade-offs").lower()
    every_destination = """return [...$("to").options].every((option) => {
        choose({ to: option.textContent });
        return $("paths").innerText.startsWith("ordinary traffic");
    })"""
    assert browser.execute_script(every_destination)
    assert_map_is_usable(browser, named)

    use_screen(browser, 390, "light")
    browser.execute_script("$('figures').parentNode.scrollTo(300, 300)")
    view = box(browser, "#detail .scrolls")
    assert box(browser, "#figures th:last-child")["top"] == view["top"]
    assert box(browser, "#figures tr:last-child th")["left"] == view["left"]
