from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from novorlike.formats.mgf import write_mgf
from novorlike.learning.simulate import random_peptide, simulate
from novorlike.spectra.spectrum import LabelledSpectrum

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data that may sit beside a checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def simulated_mgf(tmp_path_factory):
    """A labelled MGF of 40 simulated spectra."""
    rng = np.random.default_rng(7)
    peptides = [random_peptide(rng) for _ in range(40)]
    path = tmp_path_factory.mktemp("simulated") / "run.mgf"
    with path.open("w") as stream:
        write_mgf((LabelledSpectrum(simulate(p, 2, rng), p) for p in peptides), stream)
    return path
