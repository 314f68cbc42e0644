"""The fixture `twinpath_lab`. Installing the package makes pytest load this module."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import pytest

from .lab import Lab


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--twinpath-switch",
        choices=["bmv2", "embedded"],
        help="the switch for twinpath's labs (default: bmv2 if it is on PATH)",
    )


@pytest.fixture
def twinpath_lab(request: pytest.FixtureRequest) -> Iterator[Callable[..., Lab]]:
    """Takes the arguments of `Lab`, and gives a running one, which ends with the test."""
    with contextlib.ExitStack() as labs:

        def start(network: Any, **options: Any) -> Lab:
            options.setdefault("switch", request.config.getoption("--twinpath-switch"))
            return labs.enter_context(Lab(network, **options))

        yield start
