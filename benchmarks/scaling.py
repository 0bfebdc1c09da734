"""Is `predict`'s time linear and its memory flat in the number of spectra, and is reading cheap?

Repeats a run to each size, and measures the whole command in a process of its own. Reading's share
is the CPU time of reading the same file alone over that of the command, start-up left out of both.
"""

import argparse
import io
import itertools
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from commands import ROOT, novorlike

from novorlike.formats import read_spectra
from novorlike.formats.spectra.mgf import write_mgf


def mgf_blocks(source: Path, size: int) -> Iterator[bytes]:
    """`size` spectra as MGF, one by one, going round the source as often as it takes."""
    blocks = []
    for spectrum in itertools.islice(read_spectra(source), size):
        write_mgf([spectrum], block := io.StringIO())
        blocks.append(block.getvalue().encode())
    return itertools.islice(itertools.cycle(blocks), size)


def repeat(source: Path, size: int, target: Path) -> None:
    """Write `size` spectra of the source as MGF."""
    with target.open("wb") as stream:
        stream.writelines(mgf_blocks(source, size))


def predict(spectra: Path, output: Path, threads: int, *flags: str) -> tuple[float, float, int]:
    """The command's CPU seconds, its peak memory in MB, and the rows that it wrote."""
    usage = novorlike("predict", spectra, "-o", output, "-f", "--threads", threads, *flags)
    with output.open("rb") as lines:
        rows = sum(1 for _ in lines) - 1
    return usage.cpu_seconds, usage.megabytes, rows


def reading_seconds(spectra: Path) -> float:
    """The CPU time of reading a file and doing nothing with it."""
    start = time.process_time()
    for _ in read_spectra(spectra):
        pass
    return time.process_time() - start


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", metavar="DIR")
    parser.add_argument("--sizes", type=int, nargs="+", default=[50_000, 1_000_000], metavar="N")
    parser.add_argument("--threads", type=int, default=1, metavar="N")
    parser.add_argument("--effort", default="fast", help="fast is the hardest test of reading")
    args = parser.parse_args()
    options = args.threads, "--effort", args.effort
    source = next(args.data.glob("train/hcd_hfx.*"))  # it has the most peptides to keep track of
    with tempfile.TemporaryDirectory() as folder:
        spectra, output = Path(folder, "run.mgf"), Path(folder, "calls.csv")
        repeat(source, 1, spectra)
        predict(spectra, output, *options)  # compiles the kernels if need be
        start_up = predict(spectra, output, *options)[0]
        print(f"Start-up takes {start_up:.1f} CPU-seconds, which the table leaves out.\n")
        print("| File | Spectra | CPU ms each | vs first | Peak MB | vs first | Reading's share |")
        print("|---|---|---|---|---|---|---|")
        first = None
        for size in [*args.sizes, None]:
            if size is None:  # a real mzML, MS1 spectra and all
                spectra = args.data / "runs" / "bsa_trap.mzML.gz"
            else:
                repeat(source, size, spectra)
            seconds, memory, rows = predict(spectra, output, *options)
            if size not in (None, rows):
                sys.exit(f"{size:,} spectra gave {rows:,} rows.")
            seconds -= start_up
            first = first or (seconds / rows, memory)
            growth = [f"{seconds / rows / first[0]:.2f}", f"{memory / first[1]:.2f}"]
            name, growth = ("hcd_hfx as MGF", growth) if size else (spectra.name, ["", ""])
            print(
                f"| {name} | {rows:,} | {1000 * seconds / rows:.2f} | {growth[0]} | {memory:.0f} "
                f"| {growth[1]} | {reading_seconds(spectra) / seconds:.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
