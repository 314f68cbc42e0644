"""The lab's command line."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from twinpath_lab import Lab
from twinpath_lab.programs import BMV2, Json, LabError, complaint, describe_switch, twinpath

from . import ROOT, sandbox
from .tofino import harness


def parse_arguments() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(
        prog="bmv2-tests/run",
        description="Runs the scenario files and packet tests under Mininet.",
        epilog="Other arguments go to pytest, as in: -k on_demand -x. "
        "With --scenario they go to twinpath lab, as in: --scheme spdp,mrt --seeds 1..21",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--switch",
        choices=["bmv2", "embedded"],
        help=f"default: bmv2 if {BMV2} is on PATH, and otherwise embedded",
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--cli", metavar="NETWORK", help="give the Mininet prompt on this network")
    mode.add_argument("--scenario", metavar="FILE", help="run one scenario, and report as JSON")
    mode.add_argument("--measure", action="store_true", help="run the measurements, not the tests")
    mode.add_argument("--record", action="store_true", help="record BMv2's answers anew")
    mode.add_argument(
        "--record-model",
        action="store_true",
        help="test the binary on Tofino's model, and record it",
    )
    mode.add_argument(
        "--benchmark",
        nargs="*",
        choices=[
            "planning",
            "control",
            "updates",
            "writes",
            "packets",
            "pipeline",
            "thin",
            "boxes",
            "flood",
            "fifty",
            "virtual",
            "thousand",
            "detection",
            "load",
        ],
        help="measure speed beside the peers: these parts, or all",
    )
    parser.add_argument("--output", metavar="FILE", help="with --scenario: write the report here")
    parser.add_argument("--plot", metavar="FILE", help="with --scenario: draw each scheme's gaps")
    # Without --scenario, -o is pytest's.
    has_scenario = any(word.startswith("--scenario") for word in sys.argv)
    words = ["--output" if word == "-o" and has_scenario else word for word in sys.argv[1:]]
    arguments, rest = parser.parse_known_args(words)
    if (arguments.output or arguments.plot) and not arguments.scenario:
        parser.error("--output and --plot go with --scenario")
    is_benchmark = arguments.benchmark is not None
    records = arguments.record or arguments.record_model
    if rest and (arguments.cli or records or is_benchmark):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    has_bmv2 = shutil.which(BMV2) is not None
    if (arguments.switch == "bmv2" or records) and not has_bmv2:
        parser.error(f"{BMV2} is not on PATH; see https://github.com/p4lang/behavioral-model")
    if arguments.record_model and not harness.is_installed():
        parser.error(f"{harness.HARNESS} is not on PATH; see docs/development.md")
    arguments.switch = arguments.switch or ("bmv2" if has_bmv2 else "embedded")
    return arguments, rest


def pytest(switch: str, *flags: str) -> int:
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-v", *flags]
    command += ["-p", "twinpath_lab.pytest_plugin", f"--twinpath-switch={switch}"]
    return subprocess.call(
        command, cwd=ROOT / "bmv2-tests", env=os.environ | {"LAB_SWITCH": switch}
    )


def publish(report: Json, output: str | None, plot: str | None) -> None:
    files = {"--output": output, "--plot": plot}
    if flags := [f"{flag}={file}" for flag, file in files.items() if file]:
        with tempfile.NamedTemporaryFile("w", suffix=".json") as runs:
            json.dump(report, runs)
            runs.flush()
            result = twinpath("report", runs.name, *flags)
        if result.returncode != 0:
            raise LabError(complaint(result.stderr), result.returncode)


def work(arguments: argparse.Namespace, rest: list[str]) -> int:
    # These import Mininet and gRPC, which the process outside the sandbox has no use for.
    from twinpath_lab import scenario

    from . import conformance, speed
    from .tofino import build

    if arguments.cli:
        with Lab(arguments.cli, switch=arguments.switch) as lab:
            lab.prompt()
        return 0
    if arguments.scenario:
        report = scenario.run(arguments.scenario, arguments.switch, *rest)
        print(json.dumps(report, indent=2))
        publish(report, arguments.output, arguments.plot)
        return 0 if report["passed"] else 1
    if arguments.record:
        conformance.record()
        return 0
    if arguments.benchmark is not None:
        return 0 if speed.run(arguments.benchmark, arguments.switch) else 1
    if arguments.record_model:
        report_file = Path(tempfile.gettempdir(), "report.xml")
        status = pytest(arguments.switch, "-m", "model", f"--junit-xml={report_file}")
        if status == 0:
            build.record(report_file, describe_switch(arguments.switch))
        return status
    selection = ["-m", "measure", "-s"] if arguments.measure else ["-m", "not measure"]
    return pytest(arguments.switch, *selection, *rest)


def main() -> int:
    arguments, rest = parse_arguments()
    if not sandbox.is_inside():
        print(f"switch: {describe_switch(arguments.switch)}", file=sys.stderr)
        return sandbox.run(sys.argv[1:], interactive=bool(arguments.cli))
    sandbox.furnish()
    try:
        return work(arguments, rest)
    except LabError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.status
    except KeyboardInterrupt:
        return 130


sys.exit(main())
