"""Stretches that reads do not span, or that are too unlike the germline for reads to lie on."""

import random

import pytest

from novorlike.chemistry.peptide import Peptide
from novorlike.proteins.antibodies.antibody import assemble_antibody
from novorlike.proteins.antibodies.bridges import with_stem
from novorlike.proteins.antibodies.chains import sort_segments
from novorlike.proteins.antibodies.genes import by_likeness_and_type
from novorlike.proteins.assembly.pile import Pile
from novorlike.proteins.assembly.pool import ReadPool
from novorlike.proteins.assembly.template import Template, chances_of, plain
from novorlike.proteins.assembly.vote import Ballot, Edit
from novorlike.proteins.records import Protein, Read
from tests import made_up
from tests.made_up import tiles

GERMLINES = made_up.germlines()
V, J, CONSTANT = (
    next(plain(p.sequence) for p in GERMLINES if p.name == f"heavy_{part}1") for part in "VJC"
)
JUNCTION = "HDYNPTFEQ"
HEAVY = V + JUNCTION + J + CONSTANT
C104 = len(V) - 3


def poor(peptide):
    return [Read(Peptide(peptide), (0.5,) * len(peptide))]


def heavy(found, germlines=GERMLINES):
    (chain,) = assemble_antibody(found, germlines).chains
    return chain


def test_reads_that_leave_a_sequence_dissent_at_that_bond():
    pile = Pile(HEAVY[:30] + HEAVY[60:90], ReadPool(tiles(HEAVY[:60])))
    assert pile.dissent.argmax() == 29 and pile.dissent[29] > 1
    assert Pile(HEAVY[:60], pile.pool).dissent.max() < 0.01


@pytest.mark.parametrize("unread", [0, 1, 2])
def test_a_junction_read_from_one_side_is_kept_with_the_unread_end_of_the_v(unread):
    chain = heavy(tiles(HEAVY[:C104]) + tiles(HEAVY[C104 + 1 + unread :]))
    assert plain(chain.sequence) == HEAVY
    assert not any(residue.depth for residue in chain.residues[C104 : C104 + 1 + unread])


@pytest.mark.parametrize("skipped", [2, 7])
def test_a_poor_read_that_skips_residues_does_not_shorten_cdr3(skipped):
    stray = HEAVY[C104 - 3 : C104 + 1] + HEAVY[C104 + 1 + skipped :][:4]
    found = 3 * (tiles(HEAVY[: C104 + 1]) + tiles(HEAVY[len(V) :])) + poor(stray)
    assert plain(heavy(found).sequence) == HEAVY


@pytest.mark.parametrize("spanned", [False, True])
def test_the_residues_after_the_cysteine_are_put_back_unless_reads_span_it(spanned):
    lacking = HEAVY[: C104 + 1] + HEAVY[len(V) :]
    found = tiles(lacking) if spanned else tiles(HEAVY[: C104 + 1]) + tiles(HEAVY[len(V) :])
    mended = with_stem(Pile(lacking, ReadPool(found)), V[-4:], C104 + 1)
    assert mended == (lacking if spanned else HEAVY)


def test_a_contaminant_does_not_plug_a_gap():
    contaminant = "".join(random.Random(1).choices("GASPVTLNDQKEHFRY", k=60))
    found = tiles(HEAVY[: C104 + 1]) + tiles(HEAVY[len(V) :]) + 3 * tiles(contaminant)
    found += poor(HEAVY[C104 - 4 : len(V)] + contaminant[20:23])
    called = plain(heavy(found).sequence)
    # Only the poor read runs through the junction's first residue, and it may change that.
    assert (called[: len(V)], called[len(V) + 1 :]) == (V, HEAVY[len(V) + 1 :])


def test_reads_between_two_gaps_are_found_though_unlike_the_germline():
    island = "".join("HF"[at % 2] if at % 3 == 1 else a for at, a in enumerate(HEAVY[62:81]))
    truth = HEAVY[:62] + island + HEAVY[81:]
    chain = heavy(tiles(truth[:61]) + tiles(island) + tiles(truth[82:]))
    assert plain(chain.sequence) == truth


def test_only_an_expected_cysteine_may_be_read_as_anything():
    truth = HEAVY[40:55] + "HDY" + HEAVY[58:75]
    other = truth.replace("HDY", "C")
    pile, edit = Pile(other, ReadPool(tiles(truth))), Edit(15, 16, "HDY")

    def evidence(guide):
        ballot = Ballot(pile, Template.of(guide, chances_of(guide, 0.1)))
        return ballot.count(edit).odds - ballot.prior(edit)

    assert evidence(truth.replace("HDY", "A")) > evidence(other) + 3


def test_three_isobaric_residues_are_less_easily_misread_than_a_swap():
    def evidence(true, other):
        truth, guide = (HEAVY[40:55] + own + HEAVY[58:75] for own in (true, other))
        ballot = Ballot(Pile(guide, ReadPool(4 * tiles(truth))))
        return ballot.count(Edit(15, 18, true)).odds - ballot.prior(Edit(15, 18, true))

    assert evidence("HDY", "DYH") > evidence("HDY", "YDH") + 2


def test_a_v_with_an_impossible_cdr1_is_left_out():
    broken = Protein("broken", V[:26] + "HDYNPTFE" + V[26:])
    names = [segment.name for segment in sort_segments([*GERMLINES, broken])["heavy", "V"]]
    assert names == ["heavy_V0", "heavy_V1", "heavy_V2"]


def test_an_odd_v_gives_way_where_no_read_tells():
    odd = Protein("odd", V[:2] + "WHPWHPWHPWHP" + V[14:])
    segments = sort_segments([odd, *GERMLINES])["heavy", "V"]
    assert by_likeness_and_type(segments, "X" * 20 + V[20:], V)[0][1].name == "heavy_V1"
