"""How soon does `predict - -o -` answer? Replays runs into it at an instrument's pace.

A spectrum's latency runs from the moment when it is due to be written until its row has been read,
so time spent waiting behind other spectra counts. The clock starts when the header appears.
"""

import argparse
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
from scaling import ROOT, mgf_blocks

RUNS = ("runs/human_hcd.mgf.gz", "runs/bsa_trap.mzML.gz")


def replay(blocks: list[bytes], rate: float, effort: str) -> tuple[np.ndarray, np.ndarray]:
    """When each spectrum was due, and when it was answered, in seconds."""
    command = [sys.executable, "-m", "novorlike", "predict", "-", "-o", "-", "--effort", effort]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, **pipes) as process:
        process.stdout.readline()
        due = time.perf_counter() + 0.01 + np.arange(len(blocks)) / rate

        def feed() -> None:
            for moment, block in zip(due, blocks, strict=True):
                time.sleep(max(moment - time.perf_counter(), 0))
                process.stdin.write(block)
                process.stdin.flush()
            process.stdin.close()

        threading.Thread(target=feed, daemon=True).start()
        answered = np.array([time.perf_counter() for _ in process.stdout])
        if process.wait() or len(answered) != len(blocks):
            sys.exit(process.stderr.read().decode())
    return due, answered


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", metavar="DIR")
    parser.add_argument("--size", type=int, default=4000, metavar="N", help="spectra in a replay")
    parser.add_argument("--rate", type=float, default=200, metavar="N", help="spectra a second")
    args = parser.parse_args()
    print(f"At {args.rate:g} spectra/s:\n")
    print("| Run | Effort | Median ms | 99th percentile ms | Worst ms | Busy |")
    print("|---|---|---|---|---|---|")
    for run in RUNS:
        blocks = list(mgf_blocks(args.data / run, args.size))
        for effort in ("fast", "default"):
            due, answered = replay(blocks, args.rate, effort)
            median, tail, worst = np.percentile(1000 * (answered - due), [50, 99, 100])
            started = np.maximum(due, np.r_[0, answered[:-1]])
            busy = (answered - started).sum() / (answered[-1] - due[0])
            print(
                f"| {Path(run).name.split('.')[0]} | {effort} | {median:.1f} | {tail:.1f} "
                f"| {worst:.1f} | {busy:.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
