"""The fixture `twinpath_lab`, and what a failing test shows of its labs.

Installing the package makes pytest load this module.
"""

import contextlib
import sys
from collections.abc import Callable, Generator, Iterator
from typing import Any

import pytest

from .lab import Lab

LABS = pytest.StashKey[list[Lab]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--twinpath-switch",
        choices=["bmv2", "embedded"],
        help="the switch for twinpath's labs (default: bmv2 if it is on PATH)",
    )
    parser.addoption(
        "--twinpath-prompt",
        action="store_true",
        help="keep a failing test's lab open, at Mininet's prompt",
    )


def explain(item: pytest.Item, lab: Lab, error: BaseException) -> None:
    if not isinstance(error, Exception | pytest.fail.Exception):
        return
    for title, text in lab.diagnosis().items():
        item.add_report_section("call", f"twinpath {title}", text)
    if item.config.getoption("--twinpath-prompt"):
        capture: Any = item.config.pluginmanager.getplugin("capturemanager")
        capture.suspend(in_=True)
        try:
            print(f"\n{item.name} has failed: {error!r}", file=sys.stderr)
            lab.prompt()
        finally:
            capture.resume()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, Any, None]:
    Lab.on_failure = lambda lab, error: explain(item, lab, error)
    outcome = yield
    Lab.on_failure = None
    for lab in item.stash.get(LABS, []) if outcome.excinfo else []:
        explain(item, lab, outcome.excinfo[1])


@pytest.fixture
def twinpath_lab(request: pytest.FixtureRequest) -> Iterator[Callable[..., Lab]]:
    """Takes the arguments of `Lab`, and gives a running one, which ends with the test."""
    with contextlib.ExitStack() as labs:

        def start(network: Any, **options: Any) -> Lab:
            options.setdefault("switch", request.config.getoption("--twinpath-switch"))
            lab = labs.enter_context(Lab(network, **options))
            request.node.stash.setdefault(LABS, []).append(lab)
            return lab

        yield start
