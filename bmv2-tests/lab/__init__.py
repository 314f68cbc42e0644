"""What the tests and benchmarks need beyond twinpath_lab."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
