import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from novorlike import Peptide, Sequencer, Settings, Spectrum
from novorlike.chemistry.masses import ISOTOPE_STEP, ion_mz
from novorlike.errors import InputError
from novorlike.evaluation.matching import match_residues
from novorlike.learning.augmentation.simulate import random_peptide, simulate
from novorlike.runs.calibrations import RunCalibrations


def make_run(count, charge=2, **how):
    rng = np.random.default_rng(3)
    peptides = [random_peptide(rng) for _ in range(count)]
    return peptides, [simulate(peptide, charge, rng, **how) for peptide in peptides]


def recall(peptides, calls):
    pairs = zip(calls, peptides, strict=True)
    right = sum(sum(match_residues(call.best.peptide, truth)) for call, truth in pairs if call.best)
    return right / sum(map(len, peptides))


def call_one(text, charge=2, **settings):
    spectrum = simulate(Peptide.parse(text), charge, np.random.default_rng(1))
    return next(Sequencer(Settings(**settings)).run([spectrum]))


@pytest.mark.parametrize(
    ("activation", "analyzer", "charge", "model", "least"),
    [
        ("hcd", "ft", 2, "highres", 0.95),
        ("hcd", "tof", 3, "highres", 0.9),
        ("cid", "trap", 2, "lowres", 0.8),
        ("etd", "trap", 3, "etd", 0.7),
        ("ethcd", "ft", 3, "etd", 0.9),
    ],
)
def test_the_model_is_chosen_from_the_peaks(activation, analyzer, charge, model, least):
    peptides, spectra = make_run(40, charge, activation=activation, analyzer=analyzer)
    calls = list(Sequencer().run(replace(spectrum, analyzer=None) for spectrum in spectra))
    assert {call.model for call in calls} == {model}
    assert recall(peptides, calls) > least


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("[TMT6plex]-LVEDFAK[TMT6plex]", {"fixed_mods": ["TMT6plex (N-term)", "TMT6plex (K)"]}),
        ("LVES[Phospho]DFAK", {"variable_mods": "Phospho (STY)"}),
        ("[Acetyl]-ALVEM[Oxidation]FAK", {"variable_mods": ["Acetyl (N-term)", "Oxidation (M)"]}),
        ("[Gln->pyro-Glu]-QLVEDFAK", {"variable_mods": "Gln->pyro-Glu (Q)"}),
        ("LVEDFATR-[Amidated]", {"fixed_mods": "Amidated (C-term)"}),
        ("LVEW[+203.521]DFAK", {"fixed_mods": "+203.521 (W)"}),
        ("LVKECDFAL", {"enzyme": "nonspecific", "fixed_mods": "none"}),
    ],
)
def test_modifications_and_enzymes_need_no_training(text, settings):
    assert str(call_one(text, **settings).best.peptide) == text


@pytest.mark.parametrize("charge", range(1, 7))
def test_every_charge_gives_a_peptide_of_the_precursors_mass(charge):
    call = call_one("LVEHDFAKTLEGHSR", charge)
    assert ion_mz(call.best.peptide.mass, charge) == pytest.approx(call.spectrum.precursor_mz, 3e-5)


def test_output_does_not_depend_on_threads_or_batches():
    _, spectra = make_run(100)
    sequencer = Sequencer(Settings(top=3))
    one, three = ([c.candidates for c in sequencer.run(spectra, threads)] for threads in (1, 3))
    copy, calibrations = pickle.loads(pickle.dumps(sequencer)), sequencer.calibrate(spectra)
    alone = [copy.sequence_batch([spectrum], calibrations)[0].candidates for spectrum in spectra]
    assert one == three == alone


def test_a_backlog_gets_the_calls_that_waiting_for_each_would():
    _, spectra = make_run(40)
    one_by_one, together = Sequencer(), Sequencer()
    expected = [one_by_one.sequence(spectrum).candidates for spectrum in spectra]
    calls = together.sequence_backlog(spectra[:3]) + together.sequence_backlog(spectra[3:])
    assert [call.candidates for call in calls] == expected


@pytest.mark.parametrize("effort", ["fast", "default", "thorough"])
def test_candidates_are_distinct_and_their_numbers_agree(effort):
    candidates = call_one("LVEDFATGNLSEK", top=5, effort=effort).candidates
    assert len({str(candidate.peptide) for candidate in candidates}) == 5
    assert str(candidates[0].peptide) == "LVEDFATGNLSEK"
    assert sum(candidate.probability for candidate in candidates) < 1.05
    for candidate in candidates:
        mean = np.average(candidate.aa_scores, weights=candidate.peptide.residue_masses())
        assert candidate.score == pytest.approx(mean)
        assert 0 <= candidate.probability <= min(candidate.aa_scores)


def test_a_shifted_run_is_calibrated():
    peptides, spectra = make_run(60)
    shifted = [
        replace(s, mz=s.mz * (1 + 35e-6), precursor_mz=s.precursor_mz * (1 - 30e-6))
        for s in spectra
    ]
    lines = []
    assert recall(peptides, list(Sequencer().run(shifted, notify=lines.append))) > 0.95
    assert "fragments +3" in lines[0] and "precursors -" in lines[0]


@pytest.mark.parametrize("count", [5, 60])
def test_rough_ion_trap_precursors_are_noticed(count):
    peptides, spectra = make_run(count, activation="cid", analyzer="trap")
    shifts = np.random.default_rng(0).uniform(0.1, 0.4, count)
    rough = [
        replace(s, precursor_mz=s.precursor_mz + d) for s, d in zip(spectra, shifts, strict=True)
    ]
    assert recall(peptides, list(Sequencer().run(rough))) > 0.8


def test_isotope_errors_and_unknown_charges_are_tried():
    peptides, spectra = make_run(30, charge=3)
    heavy = [replace(s, precursor_mz=s.precursor_mz + ISOTOPE_STEP / 3) for s in spectra[:10]]
    calls = list(Sequencer().run(heavy + [replace(s, charges=()) for s in spectra[10:]]))
    assert sum(call.best.isotope_error == 1 for call in calls[:10]) >= 9
    assert [call.best.charge for call in calls[10:]] == [3] * 20
    assert recall(peptides, calls) > 0.9


def test_a_given_precursor_tolerance_is_a_hard_limit():
    _, spectra = make_run(20)
    off = [
        replace(s, precursor_mz=s.precursor_mz * (1 + 8e-6 * (k % 2)))
        for k, s in enumerate(spectra)
    ]
    calls = Sequencer(Settings(precursor_tol="2ppm", top=5)).run(off)
    assert max(abs(c.mass_error_ppm) for call in calls for c in call.candidates) <= 2.01


def test_a_fault_in_the_stream_comes_after_the_calls_before_it():
    def damaged():
        yield from make_run(5)[1]
        raise InputError("damaged")

    calls = []
    with pytest.raises(InputError, match="damaged"):
        calls.extend(Sequencer().run(damaged(), threads=2))
    assert len(calls) == 5


def test_given_peptides_are_scored_even_with_a_mass_shift():
    truth = Peptide.parse("LVED[+14.3]FATK")
    spectrum = simulate(truth, 2, np.random.default_rng(0))
    proposals = [
        (Peptide.parse(text), 2) for text in ("LVEDFAT[+14.3]K", str(truth), "TAFDEVL[+14.3]K")
    ]
    ((_, scored),) = Sequencer().caller.contest(
        [spectrum], [RunCalibrations().high], lambda *_: proposals
    )
    assert scored[1].score > scored[0].score > scored[2].score


numbers = st.one_of(st.floats(0, 3000), st.floats(allow_nan=True, allow_infinity=True))


@given(
    st.lists(st.tuples(numbers, numbers), max_size=12) | st.integers(3, 3000),
    numbers,
    st.lists(st.integers(-2, 9), max_size=3),
    st.booleans(),
)
def test_any_spectrum_gets_a_peptide_or_a_reason(peaks, precursor, charges, low):
    if isinstance(peaks, int):
        peaks = np.random.default_rng(peaks).uniform(0, 3000, (peaks, 2))
    mz, intensity = np.array(peaks, float).reshape(-1, 2).T
    spectrum = Spectrum(mz, intensity, precursor, tuple(charges))
    (call,) = Sequencer().sequence_batch([spectrum], RunCalibrations(low_resolution=low))
    assert (call.status == "ok") == bool(call.candidates)
    assert all(math.isfinite(c.score) and 0 <= c.probability <= 1 for c in call.candidates)
