"""The shipped models keep their accuracy, and a damaged one would be noticed."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from novorlike.cli.main import main
from novorlike.sequencing.model import Model, shipped_models
from tests.accuracy.floors import broken
from tests.accuracy.samples import REAL, SIMULATED, best_calls, measure

ROOT = Path(__file__).resolve().parents[2]
STAGES = [(name, stage) for name, s in SIMULATED.items() for stage in Model.load(s.model).trees]
FEW = 12  # spectra enough for any ensemble to leave its mark
# Simulated spectra are read as well without these trees.
SHOWN_BY_REAL = {
    ("simulated HCD", "residue"): "Orbitrap HCD",
    ("simulated trap CID", "cut"): "trap CID",
    ("simulated trap CID", "residue"): "trap CID",
}


def emptied(model, *stages):
    return replace(model, trees=model.trees | {s: model.trees[s].empty() for s in stages})


@pytest.mark.parametrize("name", SIMULATED)
def test_hard_simulated_spectra(name):
    assert broken(name, measure(name)) == []


@pytest.mark.parametrize("name", REAL)
def test_real_spectra_of_held_out_peptides(name, shared_data):
    assert broken(name, measure(name, shared_data)) == []


def test_every_shipped_model_has_floors():
    assert {sample.model for sample in SIMULATED.values()} == set(shipped_models())


@pytest.fixture(scope="module")
def intact():
    return {name: best_calls(name, count=FEW) for name in SIMULATED}


@pytest.mark.parametrize(("name", "stage"), STAGES)
def test_every_ensemble_shapes_the_calls(name, stage, intact):
    """This fails for an ensemble that is empty, or that the pipeline no longer consults.

    The minor ones are worth less than the noise of a sample, so no floor can guard them.
    """
    model = emptied(Model.load(SIMULATED[name].model), stage)
    assert best_calls(name, model=model, count=FEW) != intact[name]


@pytest.mark.parametrize("name", SIMULATED)
def test_nothing_but_the_trees_makes_those_calls_differ(name, intact):
    model = emptied(Model.load(SIMULATED[name].model))
    assert best_calls(name, model=model, count=FEW) == intact[name]


@pytest.mark.parametrize("stage", ["site", "cut", "residue"])
@pytest.mark.parametrize("name", SIMULATED)
def test_emptying_a_main_ensemble_breaks_a_floor(name, stage, request):
    model, data = emptied(Model.load(SIMULATED[name].model), stage), None
    if (name, stage) in SHOWN_BY_REAL:
        name, data = SHOWN_BY_REAL[name, stage], request.getfixturevalue("shared_data")
    assert broken(name, measure(name, data, model))


@pytest.mark.parametrize("has_trees", [True, False])
def test_the_gate_on_an_installed_package_needs_the_trees(has_trees, tmp_path, capsys):
    model, example = Model.load("highres"), str(ROOT / "examples/simulated.mgf")
    with (path := tmp_path / "model.npz").open("wb") as stream:
        emptied(model, *(() if has_trees else model.trees)).write(stream)
    calls = str(tmp_path / "calls.csv")
    assert main(["predict", example, "-o", calls, "--model", str(path), "--threads", "1"]) == 0
    capsys.readouterr()
    assert main(["evaluate", calls, "--truth", example, "--json"]) == 0
    figures = capsys.readouterr().out
    gate = subprocess.run([sys.executable, ROOT / ".ci/gate.py"], input=figures, text=True)
    assert gate.returncode == (not has_trees), json.loads(figures)
