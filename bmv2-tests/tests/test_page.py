"""The HTML page of `twinpath compare`, clicked through in Chromium."""

import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from lab.programs import twinpath

HOSTILE = "<img src=x onerror=alert(1)></script>"


@pytest.fixture
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ["--headless", "--disable-background-networking", "--window-size=1300,2000"]:
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.ignore_local_proxy_environment_variables()
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as driver:
        yield driver


def test_choosing_switches_and_a_failed_link_shows_the_paths(browser, tmp_path):
    hostile, page = tmp_path / "hostile.csv", tmp_path / "page.html"
    hostile.write_text(f"source,target\n{HOSTILE},b\n")
    assert twinpath("compare", "trap", hostile, "-o", page).returncode == 0
    browser.get(page.as_uri())

    def click(selector):
        target = browser.find_element(By.CSS_SELECTOR, selector)
        webdriver.ActionChains(browser).click(target).perform()

    def choose(name, text):
        Select(browser.find_element(By.ID, name)).select_by_visible_text(text)

    def paths():
        return browser.find_element(By.ID, "paths").text.splitlines()

    click("[data-switch='0']")
    click("[data-switch='3']")
    assert paths() == [
        "ordinary traffic: s > a > b > t (cost 3)",
        "path a: s > a > d > t (cost 5)",
        "path b: s > c > b > t (cost 5)",
    ]
    assert len(browser.find_elements(By.CSS_SELECTOR, "#map .taken")) == 3
    click("[data-link='1']")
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
