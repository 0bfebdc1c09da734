import pickle

import numpy as np
import pytest

from novorlike.chemistry.masses import LETTERS
from novorlike.errors import ModelError
from novorlike.sequencing.model import FORMAT_VERSION, ROWS, Model, shipped_models
from novorlike.sequencing.stages.gap_weights import GAP_WEIGHTS


def rewritten(path, **changes):
    with np.load(shipped_models()["highres"]) as arrays:
        np.savez(path, **{**arrays, **changes})
    return path


def assert_same(one, other):
    assert one.record == other.record and np.array_equal(one.weights, other.weights)
    assert np.array_equal(one.gap_weights, other.gap_weights)
    for stage in ROWS:
        assert np.array_equal(one.trees[stage].splits, other.trees[stage].splits)
        assert np.array_equal(one.trees[stage].values, other.trees[stage].values)


def test_shipped_models_are_small_and_have_cards():
    paths = shipped_models().values()
    assert {path.stem for path in paths} == {"highres", "lowres", "etd"}
    assert sum(path.stat().st_size for path in paths) < 15e6
    assert all(path.with_suffix(".md").is_file() for path in paths)


def test_round_trip(tmp_path):
    with (tmp_path / "copy.npz").open("wb") as stream:
        Model.load("lowres").write(stream)
    assert_same(Model.load(tmp_path / "copy.npz"), Model.load("lowres"))


def test_features_are_matched_by_name(tmp_path):
    model = Model.load("highres")
    names, splits = model.feature_names("edge"), model.trees["edge"].splits.copy()
    splits[:, :, 0] = len(names) - 1 - splits[:, :, 0]
    changes = {"edge.features": names[::-1], "edge.splits": splits}
    assert_same(Model.load(rewritten(tmp_path / "moved.npz", **changes)), model)


def test_gap_weights_are_matched_by_name_and_the_rest_are_zero(tmp_path):
    changes = {"gap_weight_names": ["left.suffix[P]", "prior"], "gap_weights": [2, 3]}
    weights = Model.load(rewritten(tmp_path / "few.npz", **changes)).gap_weights
    named = weights.view(GAP_WEIGHTS)[0]
    assert (named["left"]["suffix"][LETTERS.index("P")], named["prior"], weights.sum()) == (2, 3, 5)


@pytest.mark.parametrize(
    "changes",
    [
        {"format": "something else"},
        {"prior": np.zeros(3)},
        {"site.features": ["unheard of"]},
        {"site.values": np.zeros((1, 2))},
        {"cut.splits": np.full((1, 47, 3), 254, np.uint8)},
        {"gap_weight_names": ["unheard of"], "gap_weights": np.ones(1)},
        {"weights": np.array([{"an": "object"}])},
    ],
)
def test_wrong_contents_are_refused(tmp_path, changes):
    with pytest.raises(ModelError, match=r"bad\.npz is not a novorlike model, or is damaged"):
        Model.load(rewritten(tmp_path / "bad.npz", **changes))


def test_damaged_and_foreign_files_are_refused(tmp_path):
    whole, path = shipped_models()["etd"].read_bytes(), tmp_path / "bad.npz"
    flipped = whole[:9000] + bytes(64) + whole[9064:]
    for content in (b"", b"BEGIN IONS", pickle.dumps({}), whole[: len(whole) // 2], flipped):
        path.write_bytes(content)
        with pytest.raises(ModelError, match="damaged"):
            Model.load(path)


def test_a_newer_format_and_a_misspelt_name_say_what_to_do(tmp_path):
    with pytest.raises(ModelError, match="Upgrade"):
        Model.load(rewritten(tmp_path / "new.npz", format_version=FORMAT_VERSION + 1))
    with pytest.raises(ModelError, match="Did you mean highres"):
        Model.load("hires")
