"""Files that a release wrote still open. They are of simulated spectra, and never regenerated."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import novorlike
from novorlike.cli.main import main
from novorlike.formats import read_labelled
from novorlike.formats.results.calls_csv import read_rows
from novorlike.sequencing.effort import EFFORTS
from novorlike.sequencing.model import Model
from novorlike.sequencing.pipeline import Pipeline
from novorlike.sequencing.queries import Query
from novorlike.sequencing.table_cache import tables_for
from novorlike.spectra.calibration import HIGH_RESOLUTION_DEFAULT, LOW_RESOLUTION_DEFAULT
from novorlike.trees.ensemble import as_matrix

FOLDER = Path(__file__).with_name("36c0f62")
SPECTRA, MODEL = FOLDER / "spectra.mgf", FOLDER / "model.npz"
RESULTS = [FOLDER / "predicted.csv", FOLDER / "matches.csv"]


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.name)
def test_every_cell_of_a_result_is_read(path):
    with path.open(newline="") as stream:
        written = list(csv.DictReader(stream))
    for cells, row in zip(written, read_rows(path), strict=True):
        values = row._asdict() | dict(row.extra)
        for name, cell in cells.items():
            if name == "aa_scores":
                assert values[name] == tuple(map(float, cell.split()))
            elif isinstance(values[name], float):
                assert values[name] == float(cell)
            else:
                assert ("" if values[name] is None else str(values[name])) == cell


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.name)
def test_every_command_takes_a_result(path, tmp_path, capsys):
    assert main(["evaluate", str(path), "--truth", str(SPECTRA), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["peptide_recall"] == 1
    page = tmp_path / "report.html"
    assert main(["report", str(path), "--spectra", str(SPECTRA), "-o", str(page)]) == 0
    assert "FSTAPDLEHVMEK" in {read.peptide.sequence for read in novorlike.read_reads(path)}
    settings = json.loads(Path(f"{path}.settings.json").read_text())["settings"]
    known = novorlike.Settings().describe()
    assert novorlike.Settings(**{k: v for k, v in settings.items() if k in known}).enzyme.specific


def test_a_model_of_format_1_reads_what_it_read():
    then = [row for row in read_rows(RESULTS[0]) if row.rank == 1 and row.peptide]
    now = [call.best for call in novorlike.sequence(SPECTRA, model=MODEL) if call.best]
    assert [best.peptide for best in now] == [row.peptide for row in then]
    assert [best.score for best in now] == pytest.approx([row.score for row in then], abs=0.05)


def test_the_features_of_format_1_keep_their_meaning():
    model, labelled = Model.load(MODEL), list(read_labelled(SPECTRA))
    queries = [
        Query(item.spectrum, item.spectrum.charges[0], "hcd", calibration)
        for calibration in (HIGH_RESOLUTION_DEFAULT, LOW_RESOLUTION_DEFAULT)
        for item in labelled
    ]
    tables = tables_for(novorlike.Settings(), model)
    pipeline = Pipeline(queries, tables, model, EFFORTS["default"], keep_rows=True)
    pipeline.spectra["search_width"] = 16  # the beam of that release's default effort
    places = pipeline.add(range(len(queries)), [item.peptide for item in labelled * 2])
    pipeline.score()
    verdicts = pipeline.judge(pipeline.picks(range(len(queries)), places))
    rows = {
        "cut": pipeline.cut_rows[0],
        "peptide": pipeline.peptide_rows[:, 0].copy(),
        "residue": verdicts.residue_rows,
        "probability": verdicts.peptide_rows,
    }
    with np.load(FOLDER / "features.npz") as stored:
        for stage, own in rows.items():
            now = dict(zip(model.feature_names(stage), as_matrix(own).T.astype(int), strict=True))
            for name, then in zip(stored[f"{stage}.features"], stored[stage].T, strict=True):
                # Another processor may round a value into the next byte.
                assert np.mean(np.abs(now[name] - then) <= 1) > 0.98, f"{stage}: {name}"
