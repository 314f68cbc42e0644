"""The HTML page of `twinpath compare`, clicked through in Chromium."""

from conftest import assert_labels_apart, click, use_theme
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from twinpath_lab.programs import twinpath

HOSTILE = "<img src=x onerror=alert(1)></script>"


def test_choosing_switches_and_a_failed_link_shows_the_paths(browser, tmp_path):
    hostile, page = tmp_path / "hostile.csv", tmp_path / "page.html"
    hostile.write_text(f"source,target\n{HOSTILE},b\n")
    assert twinpath("compare", "trap", hostile, "-o", page).returncode == 0
    browser.get(page.as_uri())

    def choose(name, text):
        Select(browser.find_element(By.ID, name)).select_by_visible_text(text)

    def paths():
        return browser.find_element(By.ID, "paths").text.splitlines()

    click(browser, "[data-switch='0']")
    click(browser, "[data-switch='3']")
    assert paths() == [
        "ordinary traffic: s > a > b > t (cost 3)",
        "path a: s > a > d > t (cost 5)",
        "path b: s > c > b > t (cost 5)",
    ]
    assert len(browser.find_elements(By.CSS_SELECTOR, "#map .taken")) == 3
    click(browser, "[data-link='1']")
    assert paths()[0] == "ordinary traffic: s > a > d > t (cost 5)"
    choose("scheme", "spf")
    assert paths() == ["ordinary traffic: s > a (lost)"]
    choose("failed", "none")
    choose("from", "c")
    assert paths() == ["ordinary traffic: c > b > t (cost 3)"]
    for chart in ("stretch", "next-hops"):
        assert "spdp" in browser.find_element(By.ID, chart).text

    choose("network", str(hostile))
    assert HOSTILE in paths()[0]
    assert browser.find_elements(By.TAG_NAME, "img") == []
    assert browser.get_log("browser") == []


def test_the_page_opens_with_the_answer_and_no_labels_overlap(browser, drawn_network, tmp_path):
    network, named = drawn_network
    assert twinpath("compare", network, "-o", tmp_path / "page.html").returncode == 0
    browser.get((tmp_path / "page.html").as_uri())
    answer = browser.find_element(By.ID, "answer").text
    assert "suits this network" in answer and "It survives 100% of single link failures" in answer
    assert "link failures survived" in browser.find_element(By.ID, "trade-offs").text.lower()
    for theme, switch in [("light", 0), ("dark", 2)]:
        use_theme(browser, theme)
        click(browser, f"[data-switch='{switch}']")
        assert assert_labels_apart(browser) >= named
    assert browser.get_log("browser") == []
