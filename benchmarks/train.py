"""What training from nothing costs and reaches. Rewrites the table in docs/training.md."""

import argparse
import tempfile
from pathlib import Path

from commands import ROOT, novorlike
from page import DOCS, markdown, replace_block
from sets import SETS, measure, recalls

from novorlike import Sequencer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    data = parser.parse_args().data
    human = next(each for each in SETS if each.name == "hcd_human").read(data)
    table = [
        ("Libraries", "Minutes", "CPU minutes", "Peak GB", "Residue / peptide recall on hcd_human")
    ]
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.npz")
        for name, pattern in (
            ("hcd_runs, 2,154 spectra", "hcd_runs.*"),
            ("All ten, 58,311 spectra", "*"),
        ):
            used = novorlike("train", *sorted((data / "train").glob(pattern)), "-fo", model)
            costs = (used.seconds / 60, used.cpu_seconds / 60, used.megabytes / 1024)
            found = recalls(measure(Sequencer(model=model), human))
            table.append((name, *(f"{cost:.1f}" for cost in costs), found))
            print(table[-1], flush=True)
    replace_block(DOCS / "training.md", "training", markdown(table))


if __name__ == "__main__":
    main()
