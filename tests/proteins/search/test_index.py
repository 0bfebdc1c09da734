import re

import numpy as np
import pytest

from novorlike.chemistry.masses import WATER
from novorlike.chemistry.peptide import Peptide
from novorlike.errors import InputError, SettingsError
from novorlike.proteins.records import Protein
from novorlike.proteins.search import index as index_module
from novorlike.proteins.search.index import ProteinIndex
from novorlike.proteins.search.options import SearchOptions
from novorlike.proteins.tags import Tag
from novorlike.sequencing.settings import Settings


def build(proteins, settings=None, **options):
    return ProteinIndex(proteins, settings or Settings(), SearchOptions(**options))


def residues(text):
    return Peptide.parse(text).mass - WATER if text else 0.0


def spelt(index, stretches):
    return {index.letters(stretch) for stretch in stretches.tolist()}


def slow_digest(sequence, rule, ends, missed):
    cuts = {found.start() for found in re.finditer(rule, sequence)} - {0, 1, len(sequence)}
    bounds = cuts | {0, 1, len(sequence)}
    return {
        sequence[start:stop]
        for start in range(len(sequence))
        for stop in range(start + 7, min(start + 20, len(sequence)) + 1)
        if (start in bounds) + (stop in bounds) >= ends
        and (not ends or sum(start < cut < stop for cut in cuts) <= missed)
    }


@pytest.mark.parametrize(
    ("enzyme", "specificity", "ends", "missed"),
    [
        ("trypsin", "full", 2, 0),
        ("trypsin", "semi", 1, 1),
        ("trypsin", "none", 0, 1),
        ("asp-n", "full", 2, 2),
        ("chymotrypsin", "full", 2, 2),
        ("nonspecific", "full", 0, 2),
    ],
)
def test_digest_equals_a_slow_one(proteins, enzyme, specificity, ends, missed):
    settings = Settings(enzyme=enzyme)
    index = build(
        proteins, settings, specificity=specificity, missed_cleavages=missed, max_length=20
    )
    sequences = [s for p in proteins for s in (p.sequence, "M" + p.sequence[:0:-1])]
    expected = set().union(*(slow_digest(s, settings.enzyme.rule, ends, missed) for s in sequences))
    assert spelt(index, index.by_mass(np.array([2000.0]), 5000.0)) == expected


SMALL = [
    Protein("one", "MAAGKPEPCIDEMSTKGGHHXAAGGSSRLLVVDDEEK"),
    Protein("two", "WWRLLVVDDEEK"),
]


def test_masses_count_fixed_variable_and_terminal_modifications():
    settings = Settings(fixed_mods=["Carbamidomethyl (C)", "TMT6plex (N-term)"])
    index = build(SMALL, settings)
    label = "[TMT6plex]-AAGKPEPC[Carbamidomethyl]IDEM[Oxidation]STK"
    assert "AAGKPEPCIDEMSTK" in spelt(index, index.by_mass(np.array([residues(label)]), 0.001))
    assert not spelt(index, index.by_mass(np.array([residues(label) + 0.01]), 0.001))
    before = residues("[TMT6plex]-AAGKPEPC[Carbamidomethyl]")
    tag = Tag(Peptide("LDE"), before, residues("M[Oxidation]STK"), 1)
    assert spelt(index, index.by_tag(tag, 0.01)) == {"AAGKPEPCIDEMSTK"}


def test_a_peptide_gets_no_more_modifications_than_it_has_sites():
    index, oxygen = build(SMALL), 15.994915
    for letters, most in (("LLVVDDEEK", 0), ("AAGKPEPC[Carbamidomethyl]IDEMSTK", 1)):
        masses = residues(letters) + oxygen * np.arange(3)
        found = [len(index.by_mass(masses[k : k + 1], 0.001)) > 0 for k in range(3)]
        assert found == [k <= most for k in range(3)]


def test_a_wrong_flank_needs_a_shift():
    index = build(SMALL)
    tag = Tag(Peptide("VVDDE"), residues("LL") + 30, residues("EK"), 1)
    assert not spelt(index, index.by_tag(tag, 0.01))
    assert spelt(index, index.by_tag(tag, 0.01, misfits=1)) == {"LLVVDDEEK"}
    both = Tag(tag.peptide, tag.n_flank, tag.c_flank - 14, 1)
    assert not spelt(index, index.by_tag(both, 0.01, misfits=1))
    assert spelt(index, index.by_tag(both, 0.01, misfits=2)) == {"LLVVDDEEK"}


def test_tags_find_what_the_mass_table_has_no_room_for(monkeypatch):
    monkeypatch.setattr(index_module, "MASS_TABLE_LIMIT", 30)
    index = build(SMALL, specificity="semi")
    assert not index.complete
    assert "LVVDDEEK" not in spelt(index, index.by_mass(np.array([residues("LVVDDEEK")]), 0.01))
    tag = Tag(Peptide("LVV"), 0.0, residues("DDEEK"), 1)
    assert spelt(index, index.by_tag(tag, 0.01)) == {"LVVDDEEK"}


def test_sources():
    index = build([*SMALL, Protein("rev_two", "KEEDDVVLLRWW")])
    assert index.names == ["one", "two"]
    assert index.sources("ILVVDDEEK") == (("one", "two"), False)
    assert index.sources("EEDDVVLLR") == (("DECOY_one", "DECOY_two"), True)
    assert "PCLDEM" in index
    assert "EEDDVVLLR" not in index
    assert not any("X" in p for p in spelt(index, index.by_mass(np.array([2000.0]), 5000.0)))


def test_refusals():
    with pytest.raises(InputError, match="0 residues"):
        build([Protein("DECOY_a", "PEPTIDEK")])
    with pytest.raises(SettingsError, match="shifts must be from 0 to 3"):
        SearchOptions(shifts=4)
    with pytest.raises(SettingsError, match="max-length must be from 12"):
        SearchOptions(min_length=12, max_length=9)
