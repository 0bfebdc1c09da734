"""Running a command for a benchmark, and printing what was measured."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))


# Linux hands a process's peak memory on to what it starts, so a small process does the starting.
_LAUNCH = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=sys.stderr).pid, 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(bool(status))
"""


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def measure(*command, **environment):
    """Run a command. Its output is shown only if it fails."""
    words = list(map(str, command))
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    launch = [sys.executable, "-c", _LAUNCH, *words]
    done = subprocess.run(launch, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(words)} failed:\n{done.stderr}")
    seconds, cpu_seconds, peak = map(float, done.stdout.split())
    return Usage(seconds, cpu_seconds, peak / (1 << 20 if sys.platform == "darwin" else 1 << 10))


def novorlike(*arguments, **environment):
    return measure(sys.executable, "-m", "novorlike", *arguments, **environment)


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
