import subprocess
import sys

import pandas as pd

import novorlike
from novorlike.cli.main import main


def test_every_public_name_exists_and_none_is_imported_early():
    assert all(getattr(novorlike, name) for name in novorlike.__all__)
    script = "import sys, novorlike; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_table_is_the_commands(simulated_mgf, tmp_path):
    assert main(["predict", str(simulated_mgf), "--top", "2", "-o", str(tmp_path / "a.csv")]) == 0
    written, table = pd.read_csv(tmp_path / "a.csv"), novorlike.predict(simulated_mgf, top=2)
    assert list(table.columns) == list(written.columns)
    assert list(table["peptide"]) == list(written["peptide"])
    assert (table["q_value"] - written["q_value"]).abs().max(skipna=False) < 1e-5


def test_paths_and_spectra_give_the_same_calls(simulated_mgf):
    spectra = novorlike.read_spectra(simulated_mgf)
    by_path = [call.best for call in novorlike.sequence([simulated_mgf], threads=1)]
    assert [call.best for call in novorlike.sequence(spectra)] == by_path and len(by_path) == 40
    assert novorlike.predict([]).empty
