"""What scripts that were written against twinpath_lab at e1d8ee4 can rely on."""

import ast
import graphlib
import inspect
from pathlib import Path

import twinpath_lab
from twinpath_lab.traffic import request_option

RECORD = Path(__file__).with_name("exports.txt")


def parameters(function):
    """Annotations are left out, since they bind no caller."""
    found = inspect.signature(function).parameters.values()
    return [
        ("*" if it.kind is it.KEYWORD_ONLY else "")
        + str(it.replace(annotation=it.empty)).replace(" ", "")
        for it in found
    ]


def exports():
    found = {}
    for name in twinpath_lab.__all__:
        item = getattr(twinpath_lab, name)
        found[name] = [] if inspect.isclass(item) else parameters(item)
        for base in reversed(getattr(item, "__mro__", [])):
            if base.__module__.startswith("twinpath_lab"):
                members = dict.fromkeys(vars(base).get("__annotations__", [])) | dict(vars(base))
                for key, member in members.items():
                    if key == "__init__" or not key.startswith("_"):
                        is_method = inspect.isfunction(member)
                        found[f"{name}.{key}"] = parameters(member)[1:] if is_method else []
    return found


def test_every_export_takes_the_arguments_that_it_took():
    now = exports()
    for name, *given in map(str.split, RECORD.read_text().splitlines()):
        assert name in now
        by_place = [it for it in given if not it.startswith("*")]
        assert now[name][: len(by_place)] == by_place and set(given) <= set(now[name]), name
        assert all("=" in it or it.startswith("**") for it in set(now[name]) - set(given)), name


def test_the_request_option_keeps_its_bytes():
    assert [request_option(selector).hex() for selector in (0, 129)] == ["9b030001", "9b038101"]


def test_no_modules_import_each_other_in_a_circle():
    needs = {}
    for file in Path(twinpath_lab.__file__).parent.glob("*.py"):
        nodes = ast.walk(ast.parse(file.read_text()))
        imports = [node for node in nodes if isinstance(node, ast.ImportFrom) and node.level]
        needs[file.stem] = {node.module or name.name for node in imports for name in node.names}
    order = list(graphlib.TopologicalSorter(needs).static_order())
    assert order.index("wires") < order.index("net")
