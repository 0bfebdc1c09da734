"""The labelled spectra that the floors are about, and how they are sequenced and measured."""

import functools
from typing import NamedTuple

import numpy as np

from examples.make_example import weakened
from novorlike import Sequencer, Settings
from novorlike.evaluation.matching import match_residues
from novorlike.evaluation.metrics import evaluate
from novorlike.formats import read_labelled
from novorlike.learning.augmentation.simulate import random_peptide, simulate
from novorlike.learning.library import part_of


class Sample(NamedTuple):
    model: str
    fragmentation: str
    analyzer: str
    fragment_tol: str
    precursor_tol: str = "15ppm"
    libraries: tuple[str, ...] = ()  # in train/; none for a simulated sample
    peaks: tuple[int, int] = (0, 0)  # of a simulated peptide's own, and of noise

    def settings(self):
        """Nothing is left to a default, which may change."""
        return Settings(
            enzyme="trypsin",
            fixed_mods="Carbamidomethyl (C)",
            variable_mods="Oxidation (M)",
            fragmentation=self.fragmentation,
            analyzer=self.analyzer,
            precursor_tol=self.precursor_tol,
            fragment_tol=self.fragment_tol,
            forbidden_residues="",
            top=1,
            effort="default",
        )


SIMULATED = {
    "simulated HCD": Sample("highres", "hcd", "ft", "20ppm", peaks=(30, 40)),
    "simulated trap CID": Sample("lowres", "cid", "trap", "0.4Da", peaks=(40, 60)),
    "simulated trap ETD": Sample("etd", "etd", "trap", "0.4Da", peaks=(60, 40)),
}
REAL = {
    "Orbitrap HCD": Sample("highres", "hcd", "ft", "0.02Da", "20ppm", ("hcd_runs",)),
    "timsTOF": Sample("highres", "hcd", "tof", "40ppm", "30ppm", ("timstof",)),
    "trap CID": Sample("lowres", "cid", "trap", "0.45Da", "20ppm", ("trap_runs", "trap_libraries")),
}
SAMPLES = SIMULATED | REAL
_SIMULATED_SPECTRA = 240


@functools.cache
def labelled(name, data=None):
    """Pairs of spectrum and peptide. Real ones are of the peptides that training holds out."""
    sample, rng = SAMPLES[name], np.random.default_rng(11)
    if sample.libraries:
        paths = (data / "train" / f"{library}.mgf.gz" for library in sample.libraries)
        items = (item for path in paths for item in read_labelled(path))
        return [(item.spectrum, item.peptide) for item in items if part_of(item.peptide) == "test"]
    pairs = []
    for _ in range(_SIMULATED_SPECTRA):
        peptide = random_peptide(rng)
        charge = 2 + (len(peptide) > 11) + (sample.fragmentation == "etd")
        good = simulate(peptide, charge, rng, sample.fragmentation, sample.analyzer)
        pairs.append((weakened(good, *sample.peaks, rng), peptide))
    return pairs


def _log_loss(probabilities, right):
    given = np.where(right, probabilities, 1 - np.array(probabilities))
    return float(-np.log(np.maximum(given, 1e-4)).mean())


def best_calls(name, data=None, model=None, count=None):
    """The best candidate, or None, of each of a sample's first spectra."""
    sample, spectra = SAMPLES[name], [spectrum for spectrum, _ in labelled(name, data)[:count]]
    calls = Sequencer(sample.settings(), model or sample.model).run(spectra, threads=1)
    return [call.best for call in calls]


def measure(name, data=None, model=None):
    """A sample's figures, by the columns of floors.csv."""
    pairs = [
        (truth, best.peptide, best.aa_scores, best.probability) if best else (truth, None, (), None)
        for (_, truth), best in zip(
            labelled(name, data), best_calls(name, data, model), strict=True
        )
    ]
    metrics, answered = evaluate(pairs, resamples=0), [pair for pair in pairs if pair[1]]
    right = [match_residues(called, truth) for truth, called, *_ in answered]
    scores = np.concatenate([pair[2] for pair in answered])
    return {
        "residue_recall": metrics.residue_recall,
        "peptide_recall": metrics.peptide_recall,
        "calibration_error": metrics.calibration_error,
        "residue_log_loss": _log_loss(scores, np.concatenate(right)),
        "peptide_log_loss": _log_loss([pair[3] for pair in answered], list(map(all, right))),
    }
