"""A stage that finds nothing hands nothing on, and the kernels never index by what is no number."""

from dataclasses import replace

import numpy as np
import pytest

from novorlike import Peptide, Sequencer, Settings, Spectrum
from novorlike.errors import InputError
from novorlike.learning.augmentation.simulate import simulate
from novorlike.spectra.calibration import HIGH_RESOLUTION_DEFAULT

PEPTIDE = Peptide("FDEYNHEMDK")
GOOD = simulate(PEPTIDE, 2, np.random.default_rng(0))
LIGHTER_THAN_ANY_TOKEN = Spectrum(np.array([60.0, 80, 100]), np.ones(3), 131.1, (1,))
NO_PEAK_IN_RANGE = Spectrum(np.array([5.0, 7000, 8000]), np.ones(3), 66.05, (2,))


@pytest.mark.parametrize("empty", [LIGHTER_THAN_ANY_TOKEN, NO_PEAK_IN_RANGE])
@pytest.mark.parametrize("layout", ["-", "-++", "+-+", "++-"])
def test_a_graph_with_no_edges_gives_a_status(empty, layout):
    sequencer = Sequencer(Settings(forbidden_residues="GASPVTCLI"))
    spectra = [GOOD if mark == "+" else empty for mark in layout]
    calibrations = sequencer.calibrate([])
    (alone,) = sequencer.sequence_batch([GOOD], calibrations)
    assert alone.best
    for call in sequencer.sequence_batch(spectra, calibrations):
        if call.spectrum is GOOD:
            assert call.candidates == alone.candidates
        else:
            assert (call.candidates, call.status) == ((), "no peptide fits the precursor")


@pytest.mark.parametrize(
    "change",
    [
        {"precursor_mz": np.nan},
        {"precursor_mz": np.inf},
        {"precursor_mz": -900.0},
        {"charges": (-2,)},
        {"intensity": np.ones(3)},
    ],
)
def test_a_precursor_that_is_no_mass_never_reaches_a_kernel(pipeline_of, change):
    with pytest.raises(InputError, match="positive charge and precursor"):
        pipeline_of(replace(GOOD, **change))


def test_a_peptide_at_a_charge_that_is_ruled_out_does_not_win_for_lack_of_rivals():
    true, other = Peptide("LVEDFATGNLSEK"), Peptide("KESLNGTAFDEVL" * 2)
    spectrum = replace(simulate(true, 2, np.random.default_rng(0)), charges=(2, 4))
    caller, calibrations = Sequencer().caller, [HIGH_RESOLUTION_DEFAULT]
    ((pipeline, _),) = caller.groups([spectrum], calibrations, caller.effort)
    assert pipeline.counts[0] and not pipeline.counts[1]
    ((_, scored),) = caller.contest([spectrum], calibrations, lambda *_: [(other, 4)])
    assert scored[0].evidence["de_novo_margin"] < 0
