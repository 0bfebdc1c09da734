"""What does `predict --scheduler` cost, and what would 100 million spectra take?

Runs the command alone and on a Dask cluster on loopback, and checks that the outputs are the same.
Rates are of the whole command. CPU times are the difference between a long and a short run, which
leaves out start-up and calibration. The projection takes the slowest of the workers, the command
and the scheduler.
"""

import argparse
import filecmp
import logging
import os
import pickle
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster
from scaling import ROOT, predict, repeat

from novorlike.formats import read_spectra

SHORT, GOAL, IDLE_SECONDS = 1000, 100_000_000, 5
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
    measure(folder / "short.mgf", folder / name, client)  # loads or compiles the kernels
    short = measure(folder / "short.mgf", folder / name, client)
    long = measure(folder / "long.mgf", folder / name, client)
    costs = (long - short) / (size - SHORT)
    before = time.process_time()
    time.sleep(IDLE_SECONDS)  # what a scheduler spends with no work does not grow with the rate
    costs[2] -= costs[0] * (time.process_time() - before) / IDLE_SECONDS
    costs[0] = long[0] / size
    return costs


def print_projection(costs: np.ndarray, size: float) -> None:
    """From CPU seconds and bytes for each spectrum."""
    _, command, scheduler, worker = costs
    print("\n| Worker cores | Spectra/s | Hours for 100 million | Limited by | MB/s sent |")
    print("|---|---|---|---|---|")
    for cores in (1, 8, 16, 32, 128):
        limits = {"workers": worker / cores, "command": command, "scheduler": scheduler}
        slowest = max(limits, key=limits.__getitem__)
        rate = 1 / limits[slowest]
        print(
            f"| {cores} | {rate:,.0f} | {GOAL / rate / 3600:.1f} | {slowest} "
            f"| {rate * size / 1e6:.0f} |"
        )


def main() -> None:
    """Print two Markdown tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", metavar="DIR")
    parser.add_argument("--size", type=int, default=30_000, metavar="N", help="of the long run")
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2], metavar="N")
    args = parser.parse_args()
    if args.size < 2 * SHORT:
        parser.error(f"--size must be at least {2 * SHORT}")
    os.environ["PYTHONPATH"] = str(ROOT)  # for the workers
    source = args.data / "validation" / "hcd_human.mgf.gz"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        repeat(source, SHORT, folder / "short.mgf")
        repeat(source, args.size, folder / "long.mgf")
        print("| Setup | Spectra/s | vs local | CPU ms each: command | scheduler | workers |")
        print("|---|---|---|---|---|---|")
        local = per_spectrum(folder, args.size, "local.csv")
        print(f"| Local, 1 thread | {1 / local[0]:.0f} | 1.00 | {1000 * local[1]:.2f} | | |")
        for count in args.workers:
            options = {"host": "127.0.0.1", "silence_logs": logging.CRITICAL, **LOOPBACK}
            with (
                LocalCluster(n_workers=count, threads_per_worker=1, **options) as cluster,
                Client(cluster) as client,
            ):
                costs = per_spectrum(folder, args.size, "remote.csv", client)
            if not filecmp.cmp(folder / "local.csv", folder / "remote.csv", shallow=False):
                sys.exit("The cluster's output differs from the local one.")
            shares = " | ".join(f"{1000 * cost:.2f}" for cost in costs[1:])
            print(
                f"| {count} worker{'s' * (count > 1)} | {1 / costs[0]:.0f} "
                f"| {local[0] / costs[0]:.2f} | {shares} |",
                flush=True,
            )
        print_projection(costs, len(pickle.dumps([*read_spectra(folder / "short.mgf")])) / SHORT)


if __name__ == "__main__":
    main()
