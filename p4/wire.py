"""Writes the constants and header layouts of the P4 source for Rust, Python and Lua.

Run it after changing one of the FILES. With --check it only says whether its output is up to date.
"""

import re
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FILES = ("shared/headers.p4", "shared/metadata.p4", "v1model/credit.p4")
SOURCE = re.sub(r"//.*", "", "".join((ROOT / "p4" / name).read_text() for name in FILES))
TYPES = {name: int(bits) for bits, name in re.findall(r"typedef bit<(\d+)> (\w+);", SOURCE)}
NOTICE = "Generated from the P4 source by p4/wire.py."


@dataclass(frozen=True)
class Field:
    name: str
    # Both are in bits.
    start: int
    width: int

    @property
    def first(self) -> int:
        return self.start // 8

    @property
    def end(self) -> int:
        """The byte after its last."""
        return (self.start + self.width + 7) // 8

    @property
    def mask(self) -> int:
        """Its bits among those of its bytes."""
        return ((1 << self.width) - 1) << (8 * self.end - self.start - self.width)


def width(kind: str) -> int:
    return TYPES.get(kind) or int(kind.removeprefix("bit<").removesuffix(">"))


def constants() -> list[tuple[str, int, str]]:
    """Each has its name, its width and its value as written."""
    found = re.findall(r"^const (\S+) (\w+) = (\w+);", SOURCE, re.MULTILINE)
    return [(name, width(kind), value) for kind, name, value in found]


def body(name: str) -> str:
    return SOURCE.split(f" {name}_t {{")[1].split("}")[0]


def members(enum: str) -> list[str]:
    """The members in the order of their values, which must count from 0."""
    found = re.findall(r"(\w+) = (\d+)", body(enum))
    if [int(value) for _, value in found] != list(range(len(found))):
        sys.exit(f"error: the values of {enum}_t do not count from 0")
    return [name for name, _ in found]


def fields(header: str) -> list[Field]:
    result, start = [], 0
    for kind, name in re.findall(r"(\S+) (\w+);", body(header)):
        result.append(Field(name, start, width(kind)))
        start += width(kind)
    return result


def rust() -> str:
    lines = [f"//! {NOTICE}", "//!"]
    lines += [
        "//! A header's field is the range of its bytes. A flag is its byte and its mask.",
        "",
    ]
    for name, bits, value in constants():
        lines.append(f"pub const {name}: u{max(8, 1 << (bits - 1).bit_length())} = {value};")
    for enum in ("drop", "detour"):
        names = "".join(f'    "{member.lower()}",\n' for member in members(enum))
        lines += ["", f"/// The meaning of each index of the `{enum}s` counter."]
        lines.append(f"pub const {enum.upper()}_REASONS: &[&str] = &[\n{names}];")
    for enum in ("punt", "role"):
        lines += ["", f"pub mod {enum} {{"]
        lines += [f"    pub const {name}: u8 = {i};" for i, name in enumerate(members(enum))]
        lines.append("}")
    for header in ("probe", "discovery"):
        lines += ["", f"pub mod {header} {{", "    use std::ops::Range;", ""]
        lines.append(f"    pub const BYTES: usize = {fields(header)[-1].end};")
        for field in fields(header):
            value = f"Range<usize> = {field.first}..{field.end}"
            if field.width < 8:
                value = f"(usize, u8) = ({field.first}, {field.mask:#x})"
            lines.append(f"    pub const {field.name.upper()}: {value};")
        lines.append("}")
    return "\n".join(lines) + "\n"


def python() -> str:
    lines = [f'"""{NOTICE}"""', ""]
    lines += [f"{name} = {value.upper().replace('X', 'x')}" for name, _, value in constants()]
    flags = [field for field in fields("probe") if field.width == 1]
    lines += [f"PROBE_FLAG_{field.name.upper()} = {field.mask}" for field in flags]
    for enum in ("drop", "detour"):
        names = "".join(f'    "{member.lower()}",\n' for member in members(enum))
        lines.append(f"{enum.upper()}_REASONS = (\n{names})")
    return "\n".join(lines) + "\n"


def lua(dissector: str) -> str:
    """The dissector must stay one file, so only its table `wire` is written."""
    lines = [f"-- {NOTICE} A field has its first byte, its bytes and its mask.", "local wire = {"]
    wanted = ("OPTION_", "ON_PATH_B", "WRAPPER_FLAG", "MARK_BYTES", "FLOW_BYTES")
    lines += [f"    {name} = {value}," for name, _, value in constants() if name.startswith(wanted)]
    for header in ("request", "mark", "flow", "owner", "path_id", "source_route"):
        for field in fields(header):
            if field.name not in ("kind", "length", "pad"):
                place = f"{field.first}, {field.end - field.first}, {field.mask:#x}"
                lines.append(f"    {header}_{field.name} = {{ {place} }},")
    table = re.compile(r"^-- Generated.*?^}$", re.MULTILINE | re.DOTALL)
    return table.sub("\n".join([*lines, "}"]), dissector, count=1)


def main() -> None:
    dissector = ROOT / "docs/twinpath.lua"
    outputs = {
        ROOT / "p4/src/wire.rs": rust(),
        ROOT / "lab/mininet/twinpath_lab/wire.py": python(),
        dissector: lua(dissector.read_text()),
    }
    for path, text in outputs.items():
        if sys.argv[1:] != ["--check"]:
            path.write_text(text)
        elif path.read_text() != text:
            sys.exit(f"error: {path.relative_to(ROOT)} is out of date: run python3 p4/wire.py")


if __name__ == "__main__":
    main()
