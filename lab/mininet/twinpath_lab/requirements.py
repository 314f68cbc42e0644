"""What a lab needs of the machine. Each lack is told in one sentence, with its fix."""

import importlib
import importlib.util
import os
import shutil
import sys
from pathlib import Path

from .programs import BMV2, LabError, binary

DEBIANS_MININET = Path("/usr/lib/python3/dist-packages/mininet/__init__.py")
# Each program, and the Debian package that has it.
TOOLS = {
    "ethtool": "ethtool",
    "ifconfig": "net-tools",
    "ip": "iproute2",
    "mnexec": "mininet",
    "nft": "nftables",
}


def find_mininet() -> None:
    """Debian installs Mininet for its own Python only. This lets any other import it."""
    if "mininet" in sys.modules or importlib.util.find_spec("mininet"):
        return
    spec = importlib.util.spec_from_file_location("mininet", DEBIANS_MININET)
    if DEBIANS_MININET.exists() and spec and spec.loader:
        sys.modules["mininet"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["mininet"])


def check_mininet() -> None:
    try:
        importlib.import_module("mininet.net")
    except ImportError as error:
        message = f"Mininet cannot be imported ({error}): install it with `apt install mininet`"
        raise LabError(message, 2) from None


def check_machine() -> None:
    if os.geteuid() != 0:
        raise LabError("a lab needs root: run it with sudo", 2)
    check_mininet()
    check_tools(TOOLS)
    binary()


def check_tools(tools: dict[str, str]) -> None:
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        names, packages = ", ".join(missing), " ".join(tools[tool] for tool in missing)
        raise LabError(f"the lab needs {names} on PATH: run `apt install {packages}`", 2)


def choose_switch(wanted: str | None) -> str:
    """Gives "bmv2" or "embedded". Without a wish, that is BMv2 if it is on PATH."""
    has_bmv2 = shutil.which(BMV2) is not None
    if wanted not in (None, "bmv2", "embedded"):
        raise LabError(f'there is no switch {wanted!r}: give "bmv2" or "embedded"', 2)
    if wanted == "bmv2" and not has_bmv2:
        source = "https://github.com/p4lang/behavioral-model"
        raise LabError(f"{BMV2} is not on PATH: install it from {source}", 2)
    return wanted or ("bmv2" if has_bmv2 else "embedded")


def skip_mininet_setup() -> None:
    """Mininet's own start-up changes the whole machine's kernel limits."""
    from mininet.net import Mininet

    Mininet.inited = True
