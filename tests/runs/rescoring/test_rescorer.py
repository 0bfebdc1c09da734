from dataclasses import replace

import numpy as np
import pytest

import novorlike
from novorlike import Peptide
from novorlike.evaluation.matching import match_peptide
from novorlike.learning.augmentation.simulate import random_peptide, simulate
from novorlike.runs import spool, whole
from novorlike.runs.rescoring.rescorer import Rescorer, shipped_rescorer
from novorlike.trees.ensemble import Ensemble


def thinned(spectrum, rng, share):
    kept = rng.random(len(spectrum.mz)) < share
    return replace(spectrum, mz=spectrum.mz[kept], intensity=spectrum.intensity[kept])


@pytest.fixture(scope="module")
def run():
    """Each peptide once well and once poorly; the last of them poorly, with a longer form well."""
    rng = np.random.default_rng(2)
    peptides = [random_peptide(rng) for _ in range(90)]
    longer = [Peptide("AT" + p.sequence, (None, None, *p.mods)) for p in peptides[50:]]
    good = [simulate(peptide, 2, rng) for peptide in peptides[:50] + longer]
    return peptides, good + [thinned(simulate(peptide, 2, rng), rng, 0.55) for peptide in peptides]


def best(spectra, **options):
    return [
        call.best for call in novorlike.sequence(spectra, survey=False, **{"threads": 1} | options)
    ]


def right(found, peptides):
    return sum(match_peptide(b.peptide, p) for b, p in zip(found, peptides, strict=True))


def test_repeats_and_overlaps_mend_poor_spectra(run):
    peptides, spectra = run
    alone, together = (best(spectra, rescore=rescore)[90:] for rescore in (False, True))
    assert 50 - right(together[:50], peptides[:50]) <= (50 - right(alone[:50], peptides[:50])) / 3
    assert right(together[50:], peptides[50:]) >= right(alone[50:], peptides[50:]) + 4
    expected = sum(candidate.probability for candidate in together)
    assert right(together, peptides) == pytest.approx(expected, abs=12)
    assert all(c.probability <= min(c.aa_scores) + 1e-6 for c in together)


@pytest.mark.parametrize("stage", ["candidate", "residue"])
def test_each_ensemble_of_confidence_counts(run, stage, monkeypatch):
    def loss():
        found = best(run[1], rescore=True)[90:]
        marks = [
            novorlike.evaluation.matching.match_residues(b.peptide, p)
            for b, p in zip(found, run[0], strict=True)
        ]
        return np.mean((np.concatenate([b.aa_scores for b in found]) - np.concatenate(marks)) ** 2)

    with_trees, emptied = loss(), Rescorer(shipped_rescorer().trees | {stage: Ensemble.empty()})
    monkeypatch.setattr(whole, "shipped_rescorer", lambda: emptied)
    assert loss() > 1.03 * with_trees


def test_the_run_reorders_candidates_by_its_merit_trees(run, monkeypatch):
    peptides, spectra = run
    with_trees = right(best(spectra, rescore=True)[90:], peptides)
    emptied = Rescorer(shipped_rescorer().trees | {"merit": Ensemble.empty()})
    monkeypatch.setattr(whole, "shipped_rescorer", lambda: emptied)
    assert with_trees > right(best(spectra, rescore=True)[90:], peptides)


def test_copies_of_one_doubt_do_not_make_it_sure():
    """Both runs are as long, since a longer one is better calibrated and shown to be clean."""
    rng = np.random.default_rng(4)
    peptides = [random_peptide(rng) for _ in range(400)]
    poor = [thinned(simulate(peptide, 2, rng), rng, 0.55) for peptide in peptides]
    once, often = (
        best([replace(s) for s in spectra], rescore=True)[:40] for spectra in (poor, poor[:40] * 10)
    )
    before, after = (np.mean([each.probability for each in found]) for found in (once, often))
    assert after < min(before + 0.15, right(often, peptides[:40]) / 40)


@pytest.mark.parametrize("junk", [0, 40])
def test_only_a_run_without_junk_gets_the_benefit_of_the_doubt(run, junk, monkeypatch):
    rng = np.random.default_rng(0)
    spectra = run[1] + [replace(s, mz=rng.uniform(150, 1200, len(s.mz))) for s in run[1][:junk]]

    def total():
        return sum(each.probability for each in best(spectra, rescore=True)[90:180])

    with_benefit, without = total(), Rescorer(shipped_rescorer().trees)
    monkeypatch.setattr(whole, "shipped_rescorer", lambda: without)
    assert with_benefit == total() if junk else with_benefit > total()


def test_threads_and_spooling_change_nothing(run, monkeypatch):
    held = best(run[1], rescore=True, top=3)
    monkeypatch.setattr(spool, "_IN_MEMORY", 4000)
    assert best(run[1], rescore=True, top=3, threads=3) == held


def test_the_table_is_rescored_and_the_stream_is_not(run):
    spectra = run[1][40:140]
    table = novorlike.predict(spectra, survey=False, threads=1)
    assert list(table.probability) == [b.probability for b in best(spectra, rescore=True)]
    assert list(table.probability) != [b.probability for b in best(spectra)]
