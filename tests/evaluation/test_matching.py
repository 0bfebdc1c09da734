import pytest
from hypothesis import given
from hypothesis import strategies as st

from novorlike.chemistry.peptide import Peptide
from novorlike.evaluation.matching import match_peptide, match_residues


@pytest.mark.parametrize(
    ("called", "truth", "expected"),
    [
        ("PEPTLDEK", "PEPTIDEK", "11111111"),
        # 129 and 226 against 97 and 226: level after two residues, but P is not E.
        ("EPPTLDEK", "PEPTIDEK", "00111111"),
        # GG and N both weigh 114.04; the walks are level again after them.
        ("AGGLK", "ANLK", "10011"),
        ("ANLK", "AGGLK", "1011"),
        # K and Q differ by 0.036 Da, F and oxidised M by 0.033.
        ("AQM[Oxidation]R", "AKFR", "1111"),
        # D for N shifts the rest by 0.98 Da, so only the walk from the C-terminus finds it.
        ("SADLVK", "SANLVK", "110111"),
        # Two shifts in the same direction: the stretch between them is level from neither end.
        ("SDLVDK", "SNLVNK", "100001"),
        # The middle L sits at 71 + 113 in one and 99 + 113 in the other.
        ("ALVK", "VLAK", "0001"),
        # Acetyl-S weighs what E does.
        ("[Acetyl]-SLK", "ELK", "111"),
        ("SLK", "[Acetyl]-SLK", "011"),
        # Both walks would match all three As, but there are only two to find.
        ("AAA", "AA", "110"),
        ("AA", "AAA", "11"),
    ],
)
def test_cases_worked_on_paper(called, truth, expected):
    called, truth = Peptide.parse(called), Peptide.parse(truth)
    assert match_residues(called, truth) == [mark == "1" for mark in expected]
    assert match_peptide(called, truth) == (expected == "1" * len(truth))


@given(st.text("GANQK", min_size=1, max_size=9), st.text("GANQK", min_size=1, max_size=9))
def test_matches_are_one_to_one(first, second):
    first, second = Peptide(first), Peptide(second)
    assert sum(match_residues(first, second)) == sum(match_residues(second, first))
