"""Script failure tests of twinpath networks under Mininet, on BMv2 or on the embedded switch.

`Lab` builds a network from a file. `P4Switch`, `Wire`, `Controller` and `isolated` are for a
Mininet script of your own.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import requirements
from .capture import Frame
from .lab import Lab
from .namespaces import isolated
from .programs import LabError
from .traffic import Flow

if TYPE_CHECKING:
    from .controller import Controller
    from .net import Net
    from .switch import P4Switch
    from .wires import Wire

__all__ = ["Controller", "Flow", "Frame", "Lab", "LabError", "Net", "P4Switch", "Wire", "isolated"]

# These derive from Mininet's classes, and the package must import without Mininet.
_MODULES = {"Controller": "controller", "Net": "net", "P4Switch": "switch", "Wire": "wires"}

requirements.find_mininet()


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    requirements.check_mininet()
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)
