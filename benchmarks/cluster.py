"""What does `predict --scheduler` cost, and what would 100 million spectra take?

Runs the command alone and on a Dask cluster on loopback, and checks that the outputs are the same.
Rates are of the whole command. CPU times are the difference between a long and a short run, which
leaves out start-up. The projection takes the slowest of the workers, the command
and the scheduler.
"""

import argparse
import filecmp
import logging
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster
from scaling import ROOT, predict, repeat

SHORT, GOAL, CORES, IDLE_SECONDS = 3000, 100_000_000, 128, 5
NOISE = 1e-5  # CPU seconds for each spectrum
LOOPBACK = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}


def measure(spectra: Path, output: Path, client: Client | None) -> np.ndarray:
    """Wall seconds, then the CPU seconds of the command, the scheduler and the workers."""

    def clocks() -> np.ndarray:
        workers = sum(client.run(time.process_time).values()) if client else 0
        return np.array([time.perf_counter(), 0, time.process_time(), workers])

    flags = ["--scheduler", client.scheduler.address] if client else []
    before = clocks()
    command = predict(spectra, output, 1, *flags)[0]
    return clocks() - before + [0, command, 0, 0]


def per_spectrum(folder: Path, size: int, name: str, client: Client | None = None) -> np.ndarray:
    """`measure`'s figures for each spectrum; only the wall time includes start-up."""
    measure(folder / "short", folder / name, client)  # loads or compiles the kernels
    short = measure(folder / "short", folder / name, client)
    long = measure(folder / "long", folder / name, client)
    costs = (long - short) / (size - SHORT)
    before = time.process_time()
    time.sleep(IDLE_SECONDS)  # what a scheduler spends with no work does not grow with the rate
    costs[2] -= costs[0] * (time.process_time() - before) / IDLE_SECONDS
    costs[0] = long[0] / size
    return costs


def projection(costs: np.ndarray, cores: int) -> str:
    """From the CPU seconds for each spectrum: the slowest of the three sets the rate."""
    _, command, scheduler, worker = costs
    limits = {"workers": worker / cores, "command": command, "scheduler": scheduler}
    slowest = max(limits, key=limits.__getitem__)
    return f"{GOAL * limits[slowest] / 3600:.1f} ({slowest})"


def milliseconds(seconds: float) -> str:
    """A difference between two runs can come out below zero where next to nothing is spent."""
    return f"{1000 * seconds:.3f}" if seconds >= NOISE else f"under {1000 * NOISE:g}"


def write_runs(source: Path, folder: Path, size: int, files: int) -> None:
    for name, total in (("short", SHORT), ("long", size)):
        (folder / name).mkdir(parents=True)
        for number in range(files):
            repeat(source, total // files, folder / name / f"{number}.mgf")


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", metavar="DIR")
    parser.add_argument("--size", type=int, default=30_000, metavar="N", help="of the long run")
    parser.add_argument("--workers", type=int, default=2, metavar="N")
    args = parser.parse_args()
    if args.size < 2 * SHORT:
        parser.error(f"--size must be at least {2 * SHORT}")
    os.environ["PYTHONPATH"] = str(ROOT)  # for the workers
    source = args.data / "validation" / "hcd_human.mgf.gz"
    options = {"host": "127.0.0.1", "silence_logs": logging.CRITICAL, **LOOPBACK}
    print(
        "| Files | Spectra/s | vs one local thread | CPU ms each: command | scheduler | workers "
        f"| Hours for 100 million on {CORES} cores (limited by) |\n{'|---' * 7}|"
    )
    with (
        tempfile.TemporaryDirectory() as name,
        LocalCluster(n_workers=args.workers, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        for files in (1, 2 * args.workers):
            write_runs(source, folder := Path(name, str(files)), args.size, files)
            local = measure(folder / "long", folder / "local.csv", None)[0] / args.size
            costs = per_spectrum(folder, args.size, "remote.csv", client)
            if not filecmp.cmp(folder / "local.csv", folder / "remote.csv", shallow=False):
                sys.exit("The cluster's output differs from the local one.")
            shares = " | ".join(map(milliseconds, costs[1:]))
            print(
                f"| {files} | {1 / costs[0]:.0f} | {local / costs[0]:.2f} | {shares} "
                f"| {projection(costs, CORES)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
