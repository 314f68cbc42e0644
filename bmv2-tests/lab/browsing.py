"""What the tests of both pages do in Chromium."""

import itertools

from selenium.webdriver import ActionChains, Chrome
from selenium.webdriver.support.select import Select

# A phone and a laptop, each light and dark.
SCREENS = list(itertools.product([390, 1280], ["light", "dark"]))


def click(browser: Chrome, selector: str) -> None:
    target = browser.find_element("css selector", selector)
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", target)
    ActionChains(browser, duration=0).click(target).perform()


def choose(browser: Chrome, **choices: str) -> None:
    for name, choice in choices.items():
        Select(browser.find_element("id", name)).select_by_visible_text(choice)


def chosen(browser: Chrome, *names: str) -> list[str]:
    script = "return [...arguments].map((id) => $(id).selectedOptions[0]?.textContent)"
    return list(browser.execute_script(script, *names))


def text(browser: Chrome, name: str) -> str:
    return str(browser.execute_script("return $(arguments[0]).innerText", name))


def count(browser: Chrome, selector: str) -> int:
    return len(browser.find_elements("css selector", selector))


def box(browser: Chrome, selector: str) -> dict[str, float]:
    script = "return document.querySelector(arguments[0]).getBoundingClientRect()"
    return dict(browser.execute_script(script, selector))


def use_screen(browser: Chrome, width: int, theme: str) -> None:
    metrics = {"width": width, "height": 850, "deviceScaleFactor": 1, "mobile": width < 600}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    features = [{"name": "prefers-color-scheme", "value": theme}]
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
    browser.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")
    paper = browser.execute_script("return getComputedStyle(document.body).backgroundColor")
    assert (paper == "rgb(255, 255, 255)") == (theme == "light")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width


def legible_names(browser: Chrome) -> int:
    """How many switches the map names. No text may be tiny, or cover another."""
    script = """return [...document.querySelectorAll("svg text")]
        .filter((text) => getComputedStyle(text).visibility === "visible")
        .map((text) => [text.textContent, text.closest("svg").id, text.getBoundingClientRect()])"""
    labels = browser.execute_script(script)
    assert all(bounds["height"] >= 12 for *_, bounds in labels)
    for (first, _, a), (second, _, b) in itertools.combinations(labels, 2):
        apart = [
            one["right"] <= other["left"] or one["bottom"] <= other["top"]
            for one, other in ((a, b), (b, a))
        ]
        assert any(apart), (first, second)
    return sum(picture == "map" for _, picture, _ in labels)


def assert_map_is_usable(browser: Chrome, named: int) -> None:
    """A laptop shows `named` switches' names at once, and a phone once it has zoomed in."""
    for width, theme in SCREENS:
        use_screen(browser, width, theme)
        assert legible_names(browser) >= (named if width > 600 else 2)
    use_screen(browser, 390, "light")
    for _ in range(2):
        click(browser, "#zoom-in")
    assert legible_names(browser) >= named
