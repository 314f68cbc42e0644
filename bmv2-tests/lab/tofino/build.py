"""The committed build for Tofino, and the record that it has passed on the model."""

import functools
import hashlib
import json
import tarfile
from pathlib import Path
from xml.etree import ElementTree

import finsy

from .. import ROOT
from .server import packed

ARCHIVE = ROOT / "p4/compiled/tofino.tar.gz"
P4INFO = ROOT / "p4/compiled/tofino.p4info.txtpb"
RECORD = ROOT / "p4/compiled/tofino.model.json"


def member(name: str) -> bytes:
    with tarfile.open(ARCHIVE) as archive:
        file = archive.extractfile(f"tofino/pipe/{name}")
        assert file, f"{name} is no file"
        return file.read()


@functools.cache
def schema() -> finsy.P4Schema:
    return finsy.P4Schema(P4INFO, packed(member("context.json"), member("tofino.bin")))


def record(report: Path, reference: str) -> None:
    """`report` is pytest's JUnit file of a run in which every test has passed."""
    tests = ElementTree.parse(report).iter("testcase")
    content = {
        "tofino.bin": hashlib.sha256(member("tofino.bin")).hexdigest(),
        "compared_with": reference,
        "passed": sorted(test.attrib["name"] for test in tests if test.find("skipped") is None),
    }
    RECORD.write_text(json.dumps(content, indent=1) + "\n")
