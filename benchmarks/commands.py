"""Running a command for a benchmark, and printing what was measured."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # never less than this process's own, which Linux hands on


def measure(*command):
    """Run a command, with its output sent to standard error."""
    start = time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    child = subprocess.Popen(list(map(str, command)), env=environment, stdout=sys.stderr)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{' '.join(map(str, command))} failed.")
    peak = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    return Usage(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak)


def novorlike(*arguments):
    return measure(sys.executable, "-m", "novorlike", *arguments)


def report(description, parts):
    """Run the parts that the command line asks for, and print their rows as a Markdown table.

    A part takes the data folder and a scratch folder, and yields (measure, result) pairs.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    parser.add_argument("--only", choices=parts, action="append")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for name in args.only or parts for row in parts[name](args.data, Path(folder))]
    print("| Measure | Result |\n|---|---|")
    for name, result in rows:
        print(f"| {name} | {result} |")
