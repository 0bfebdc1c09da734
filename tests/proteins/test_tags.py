import pytest

from novorlike.chemistry.peptide import Peptide
from novorlike.proteins.tags import best_tags, confident_tags
from novorlike.sequencing.calls import Candidate

SCORES = (0.2, 0.3, 0.9, 0.95, 0.85, 0.1, 0.9, 0.9, 0.4, 0.99, 0.99, 0.99)
CALL = Candidate(Peptide.parse("[Acetyl]-GAPM[Oxidation]TSVVGLEK"), 2, SCORES, 0.7, 0.1, 0.0)


def test_tags_are_the_confident_runs_with_their_flanks():
    tags = confident_tags(CALL)
    assert list(map(str, tags)) == ["(170.069)PM[Oxidation]T(712.412)", "(857.395)LEK(0.000)"]
    assert [tag.confidence for tag in tags] == [0.85, 0.99]
    for tag in tags:
        assert tag.n_flank + tag.peptide.mass + tag.c_flank == pytest.approx(CALL.peptide.mass)


def test_thresholds():
    assert [str(tag.peptide) for tag in confident_tags(CALL, 0.9, 2)] == [
        "PM[Oxidation]",
        "VV",
        "LEK",
    ]
    assert [tag.peptide for tag in confident_tags(CALL, 0)] == [CALL.peptide]


def test_best_tags_are_distinct_and_ranked():
    assert [tag.peptide.sequence for tag in best_tags([CALL, CALL], 3, 2)] == ["LEK", "PMT"]
