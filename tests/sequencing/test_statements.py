import numpy as np
import pytest
from pyteomics import proforma

from novorlike import Peptide, Sequencer
from novorlike.chemistry.alphabet import Token
from novorlike.chemistry.modifications import Modification
from novorlike.evaluation.statements import spelt_residues, statement_holds
from novorlike.learning.augmentation.simulate import random_peptide, simulate
from novorlike.sequencing.statements import AS_MASS, IN_ANY_ORDER, SPELT, state
from tests.runs.rescoring.test_rescorer import thinned

MARKS = {"s": SPELT, "o": IN_ANY_ORDER, "m": AS_MASS}


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ("sssss", "[+42]-DGYPK"),
        ("oosss", "[+42]-(?DG)YPK"),
        ("mmsss", "X[+214.048]YPK"),
        ("ssmms", "[+42]-DGX[+260.116]K"),
    ],
)
def test_statements_are_proforma(marks, expected):
    tokens = [Token("D", n_term=Modification.of_mass(42)), *map(Token, "GYPK")]
    assert state(tokens, bytes(map(MARKS.get, marks))) == expected
    assert statement_holds(expected, Peptide.parse("[+42]-DGYPK"))
    assert spelt_residues(expected) == marks.count("s")
    if "?" not in expected:  # pyteomics does not know an open order
        assert proforma.ProForma.parse(expected).sequence


@pytest.mark.parametrize(
    ("statement", "holds"),
    [
        ("(?GD)YPK", True),
        ("(?GD)PYK", False),
        ("(?AT)YPK", False),
        ("X[+172.048]YPK", True),
        ("X[+173.048]YPK", False),
        ("X[+172.048]YP", False),
        ("DGYPKK", False),
    ],
)
def test_a_statement_must_hold_in_every_part(statement, holds):
    assert statement_holds(statement, Peptide("DGYPK")) == holds


def test_statements_hold_far_more_often_than_calls_and_still_say_much():
    rng = np.random.default_rng(1)
    peptides = [random_peptide(rng) for _ in range(150)]
    calls = list(Sequencer().run(thinned(simulate(p, 2, rng), rng, 0.45) for p in peptides))
    pairs = list(zip(calls, peptides, strict=True))
    assert np.mean([statement_holds(str(c.best.peptide), p) for c, p in pairs]) < 0.7
    stated = [(c.best.sure_peptide, p) for c, p in pairs if c.best.score >= 0.7]
    assert len(stated) == sum(bool(c.best.sure_peptide) for c in calls) > 75
    assert np.mean([statement_holds(*pair) for pair in stated]) > 0.92
    assert sum(spelt_residues(text) for text, _ in stated) > 0.2 * sum(map(len, peptides))
