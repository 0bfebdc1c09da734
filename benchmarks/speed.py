"""Whole-command speed, against an earlier release and OpenMS CompNovoCID (Debian's `topp`)."""

import io
import subprocess
import tarfile
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from commands import ROOT, Usage, measure, novorlike
from page import Table

from novorlike import Spectrum, read_spectra
from novorlike.formats.spectra.mgf import write_mgf
from novorlike.learning.augmentation.simulate import noise_mz

AT_LEAST, WHOLE_RUN, LONG = 3000, 4000, 12_000  # spectra
TURNS = 5  # of the runs whose ratios matter most, since a shared machine's speed drifts
RELEASE = "36c0f62"
FIVE = ("Oxidation (M)", "Deamidated (NQ)", "Phospho (STY)", "Acetyl (N-term)", "Gln->pyro-Glu (Q)")


class Cost(NamedTuple):
    spectra: int
    wall: float
    cpu: float
    megabytes: float

    @property
    def rate(self) -> float:
        return self.spectra / self.cpu


def _mean(costs: Sequence[Cost]) -> Cost:
    return Cost(costs[0].spectra, *np.mean(costs, axis=0)[1:])


def _moved(spectrum: Spectrum, rng: np.random.Generator) -> Spectrum:
    """A copy that nothing could take for the original: its peaks move by 2 ppm and a tenth."""
    count = len(spectrum.mz)
    mz = (spectrum.mz * rng.normal(1, 2e-6, count)).round(5)
    intensity = (spectrum.intensity * rng.lognormal(0, 0.1, count)).round(2)
    precursor = spectrum.precursor_mz and round(spectrum.precursor_mz * rng.normal(1, 1e-6), 5)
    return replace(spectrum, mz=mz, intensity=intensity, precursor_mz=precursor)


def _write(spectra: list[Spectrum], path: Path, at_least: int = 1) -> int:
    copies, rng = -(-at_least // len(spectra)), np.random.default_rng(0)
    with path.open("w") as stream:
        write_mgf(spectra, stream)
        write_mgf((_moved(spectrum, rng) for spectrum in spectra * (copies - 1)), stream)
    return len(spectra) * copies


def _predict(path: Path, *flags: object, **environment: str) -> Usage:
    output = path.with_suffix(".csv")
    return novorlike("predict", path, "-fo", output, "--threads", 1, *flags, **environment)


def _released() -> str:
    """The folder of a copy of the release that speed is compared with."""
    folder = ROOT / "build" / RELEASE
    if not folder.exists():
        folder.parent.mkdir(exist_ok=True)
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return str(folder.resolve())


def whole_runs(data: Path) -> Table:
    """The two versions take turns on each run."""
    runs = {p.name.split(".")[0]: list(read_spectra(p)) for p in sorted(data.glob("runs/*.gz"))}
    bare = [replace(spectrum, charges=()) for spectrum in runs["human_hcd"]]
    versions = {}, {"PYTHONPATH": _released(), "PYTHONSAFEPATH": "1"}
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "in.mgf")

        def costs(spectra: list[Spectrum], at_least: int = WHOLE_RUN) -> np.ndarray:
            count = _write(spectra, path, at_least)
            return np.array([count, *(_predict(path, **each).cpu_seconds for each in versions)])

        costs(runs["human_hcd"][::8], at_least=1)  # compiles the kernels if need be
        found = {name: costs(spectra) for name, spectra in runs.items()}
        found |= {"All together": sum(found.values()), "human_hcd, charges removed": costs(bare)}
    rows = [
        (name, f"{n:,.0f}", f"{n / now:.0f}", f"{n / then:.0f}", f"{then / now:.2f}")
        for name, (n, now, then) in found.items()
    ]
    return [("Run", "Spectra", "Per CPU-second", f"Release {RELEASE}", "Ratio"), *rows]


def _compnovo(spectra: list[Spectrum], folder: Path) -> Cost:
    mgf, mzml, offline = (
        folder / "few.mgf",
        folder / "few.mzML",
        {"OPENMS_DISABLE_UPDATE_CHECK": "ON"},
    )
    count = _write(spectra[::25], mgf)
    measure("FileConverter", "-in", mgf, "-out", mzml, **offline)
    command = ["CompNovoCID", "-in", str(mzml), "-out", str(folder / "few.idXML")]
    for name, value in {
        "fragment_mass_tolerance": "0.02",
        "precursor_mass_tolerance": "0.02",
        "estimate_precursor_mz": "false",
        "number_of_hits": "1",
        "fixed_modifications": "Carbamidomethyl (C)",
    }.items():
        command += [f"-algorithm:{name}", value]
    return Cost(count, *measure(*command, **offline))


def _junk(spectra: list[Spectrum]) -> list[Spectrum]:
    """Real precursors and intensities, with every peak moved to a random, peptide-like m/z."""
    rng = np.random.default_rng(0)
    return [
        replace(s, mz=np.sort(noise_mz(rng, len(s.mz), s.mz.min(), s.mz.max())).round(4))
        for s in spectra
    ]


def speed(data: Path) -> Table:
    human = list(read_spectra(data / "validation" / "hcd_human.mgf.gz"))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def predict(spectra: list[Spectrum], *flags: str, at_least: int = AT_LEAST) -> Cost:
            count = _write(spectra, folder / "in.mgf", at_least)
            return Cost(count, *_predict(folder / "in.mgf", *flags))

        start_up = min(predict(human[:1], at_least=1) for _ in range(2))
        turns = [
            (
                _compnovo(human, folder),
                predict(human, at_least=LONG),
                predict(human, "--threads", "2", at_least=LONG),
            )
            for _ in range(TURNS)
        ]
        peer, default, both = map(_mean, zip(*turns, strict=True))
        five = (f"--variable-mod={mod}" for mod in FIVE)
        runs = {
            "CompNovoCID, every 25th of hcd_human": peer,
            "hcd_human": default,
            "hcd_human, two threads": both,
            "hcd_human, `--no-rescore`": predict(human, "--no-rescore", at_least=LONG),
            "hcd_human, `--effort fast`": predict(human, "--effort", "fast", at_least=LONG),
            "hcd_human, `--effort thorough`": predict(human, "--effort", "thorough"),
            "hcd_human, five variable modifications": predict(human, *five),
            "junk": predict(_junk(human)),
        }
    table = [
        (
            *("Run", "Spectra", "Per CPU-second", "Against CompNovoCID"),
            *("Per second", "Against hcd_human", "Peak MB"),
        )
    ]
    for name, cost in runs.items():
        per_second = cost.spectra / cost.wall
        table.append(
            (
                *(name, f"{cost.spectra:,}", f"{cost.rate:,.{0 if cost.rate > 20 else 2}f}"),
                f"{cost.rate / peer.rate:,.0f}x",
                f"{per_second:,.{0 if per_second > 20 else 2}f}",
                f"{per_second * default.wall / default.spectra:.2f}x" if cost is not peer else "",
                f"{cost.megabytes:.0f}",
            )
        )
    one = (f"One spectrum: {start_up.wall:.1f} s", "1", "", "", "", "", f"{start_up.megabytes:.0f}")
    return [*table, one]
