"""The model's test harness, as a child process that takes commands and frames."""

import re
import shutil
import struct
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from twinpath_lab.programs import LabError

HARNESS = "tofino_test_harness"
# The harness has no such command, and its complaint marks the end of an answer.
END = "end_of_commands"
COMPLAINT = re.compile(r"<[\w -]+>:\d+: ")
# The model's timestamp counts cycles of 800 ps, where the chip's counts nanoseconds.
PICOSECONDS_PER_TICK = 800


class Outputs(NamedTuple):
    """Frames with their ports, and each digest as the 48 bytes that the chip gives its driver."""

    frames: list[tuple[int, bytes]]
    digests: list[bytes]


def is_installed() -> bool:
    return shutil.which(HARNESS) is not None


def register(address: int, value: int) -> bytes:
    """A write to a register, as a record of a binary."""
    return struct.pack("<3xcII", b"r", address, value)


def memory(address: int, words: list[int]) -> bytes:
    """A write of consecutive 128-bit words, as a record of a binary."""
    data = b"".join(word.to_bytes(16, "little") for word in words)
    return struct.pack("<3xcQII", b"d", address, 128, len(words)) + data


class Harness:
    """Loads `tofino.bin` and `context.json` from `folder` into one pipe."""

    def __init__(self, folder: Path, pipe: int) -> None:
        self.folder = folder
        # After `-r`, loading further records leaves the ports and the tables as they are.
        flags = [f"-l{pipe}", str(folder), "-r", "--observation-log", "/dev/stdout", "-"]
        self.child = subprocess.Popen(
            [HARNESS, *flags],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        self.run()

    def run(self, *commands: str) -> list[str]:
        """Gives the lines that the commands print, and fails if any of them is refused."""
        assert self.child.stdin and self.child.stdout
        self.child.stdin.write("\n".join([*commands, END, ""]))
        self.child.stdin.flush()
        lines: list[str] = []
        for line in self.child.stdout:
            if END in line:
                break
            lines.append(line.strip())
        else:
            raise LabError("Tofino's model has ended:\n" + "\n".join(lines[-20:]))
        if complaints := [line for line in lines if COMPLAINT.match(line)]:
            raise LabError(f"{HARNESS} refused a command:\n" + "\n".join(complaints))
        return lines

    def write(self, records: Iterable[bytes]) -> None:
        file = self.folder / "records.bin"
        if file.write_bytes(b"".join(records)):
            self.run(f"load {file.name}")

    def advance(self, nanoseconds: int) -> None:
        self.run(f"advance {nanoseconds * PICOSECONDS_PER_TICK}")

    def process(self, port: int, frame: bytes) -> Outputs:
        outputs = Outputs([], [])
        for line in self.run(f"packet {port} {frame.hex()}", "wait"):
            if found := re.fullmatch(r"(\d+) ([0-9A-F]+)", line):
                outputs.frames.append((int(found[1]), bytes.fromhex(found[2])))
            elif line.startswith("digest "):
                outputs.digests.append(bytes.fromhex(line.removeprefix("digest ")))
        return outputs

    def packets(self, counter: str, index: int | str) -> int:
        """A counter's cell. One that has never counted is not in memory, and is not printed."""
        answer = "\n".join(self.run(f"check_counter {counter}({index})"))
        found = re.search(r"\(physical \d+\):.* packets=(\d+)", answer)
        return int(found[1]) if found else 0

    def close(self) -> None:
        self.child.kill()
        self.child.communicate()
