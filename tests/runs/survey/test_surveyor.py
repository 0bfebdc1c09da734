from dataclasses import replace

import numpy as np
import pytest

import novorlike
from benchmarks.moved import CASES
from novorlike import Peptide, Settings
from novorlike.chemistry import unimod
from novorlike.chemistry.modifications import ModificationRule
from novorlike.formats import read_labelled
from novorlike.learning.augmentation.changes import Sample, relabel
from novorlike.learning.augmentation.simulate import random_letters, random_peptide, simulate
from novorlike.learning.library import gather_library
from novorlike.runs.survey.forms import chemistry_of, rules_of
from novorlike.runs.survey.naming import everyday
from novorlike.spectra.calibration import Line

CAM, OXIDATION = "Carbamidomethyl (C)", "Oxidation (M)"
NITROGEN = dict.fromkeys(
    (
        "+0.997035 (GASPVTLDEMFY)",
        "+1.99407 (NQKW)",
        "+2.991105 (H)",
        "+3.98814 (R)",
        "+58.0185 (C)",
    ),
    1,
)


def modified(peptide, rules, rng):
    sample = Sample(peptide, 2, "hcd", Line(), np.empty(0), np.empty(0))
    relabel(
        sample, rng, [(ModificationRule.parse(r) if "(" in r else r, p) for r, p in rules.items()]
    )
    return sample.peptide


def simulated(rules, count=100, draw=random_peptide, charge=2, **how):
    """`rules` give each modification the share of its sites that bear it; a letter bares them."""
    rng = np.random.default_rng(11)
    peptides = [modified(draw(rng), rules, rng) for _ in range(count)]
    spectra = [simulate(peptide, charge, rng, **how) for peptide in peptides]
    return peptides, [replace(s, activation=None, analyzer=None) for s in spectra]


def forms(fixed, variable):
    """Masses by place, so that the way in which rules are written does not matter."""
    chemistry = chemistry_of(Settings(fixed_mods=fixed, variable_mods=variable))
    return {
        str(place): sorted(round(mod.mass, 2) if mod else 0 for mod in mods)
        for place, mods in chemistry.items()
    }


def test_everyday_masses_are_those_of_unimod():
    for mod in {suspect.form.mod for suspect in everyday()} - {None}:
        assert unimod.find(mod.name).mass == pytest.approx(mod.mass, abs=1e-5)


def test_chemistry_and_rules_say_the_same():
    settings = Settings(
        fixed_mods=[CAM, "TMTpro (N-term)"], variable_mods=["Phospho (STY)", "Gln->pyro-Glu (Q)"]
    )
    assert rules_of(chemistry_of(settings)) == ([*settings.fixed_mods], [*settings.variable_mods])


HEAVY = "Label:13C(6)15N(2) (K)", "Label:13C(6)15N(4) (R)"


@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"TMTpro (K)": 1, "TMTpro (N-term)": 1},
        dict.fromkeys(HEAVY, 1),
        dict.fromkeys(HEAVY, 0.5),
        {"Phospho (STY)": 0.4},
        {"Propionamide (C)": 1},
        {"AEBS (Y)": 0.6},
        {"GG (K)": 0.4},
        {"+171.109 (K)": 1, "+171.109 (N-term)": 1},
    ],
    ids=str,
)
def test_the_chemistry_is_found(rules):
    found = novorlike.survey(simulated(rules, 160)[1], threads=1).settings
    fixed = [rule for rule, share in rules.items() if share == 1]
    fixed += [] if any("(C)" in rule for rule in fixed) else [CAM]
    variable = [OXIDATION, *(rule for rule, share in rules.items() if share < 1)]
    assert forms(found.fixed_mods, found.variable_mods) == forms(fixed, variable)
    assert str(found.enzyme) == "trypsin" and not (found.fragmentation or found.charges)


def test_heavy_nitrogen_is_found():
    found = novorlike.survey(simulated(NITROGEN, 40)[1], threads=1).settings
    assert forms(found.fixed_mods, []) == forms(list(NITROGEN), [])


def test_over_alkylation_is_found_from_peptides_seen_both_ways():
    peptides, spectra = simulated({}, 60)
    rng, rule = np.random.default_rng(0), "Carbamidomethyl (N-term)"
    spectra += [simulate(modified(peptide, {rule: 1}, rng), 2, rng) for peptide in peptides[:10]]
    assert (
        ModificationRule.parse(rule) in novorlike.survey(spectra, threads=1).settings.variable_mods
    )


@pytest.mark.parametrize(
    ("first", "inside", "last", "enzyme"),
    [
        ("", "K", "K", "lys-c"),
        ("", "DE", "EEED", "glu-c"),
        ("D", "D", "", "asp-n"),
        ("", "", "", "nonspecific"),
    ],
)
def test_the_enzyme_is_found(first, inside, last, enzyme):
    def draw(rng):
        ending = last[rng.integers(len(last))] if last else ""
        return Peptide(first + random_letters(rng, int(rng.integers(7, 14)), inside + "C") + ending)

    assert str(novorlike.survey(simulated({}, 80, draw)[1], threads=1).settings.enzyme) == enzyme


@pytest.mark.parametrize("activation", ["etd", "ethcd"])
def test_electron_transfer_is_found_where_the_file_does_not_say(activation):
    found = novorlike.survey(simulated({}, 40, charge=3, activation=activation)[1], threads=1)
    assert found.settings.fragmentation in ("etd", "ethcd")
    assert f"--fragmentation {found.settings.fragmentation}" in found.flags


def test_electron_transfer_is_found_with_the_precursors_removed():
    def stripped(s):
        kept = np.all([abs(s.mz - s.precursor_mz * 3 / z) > 6 for z in (1, 2, 3)], axis=0)
        return replace(s, mz=s.mz[kept], intensity=s.intensity[kept])

    spectra = simulated({}, 40, charge=3, activation="etd", analyzer="trap")[1]
    found = novorlike.survey(map(stripped, spectra), threads=1)
    assert found.settings in (Settings(fragmentation="etd"), Settings(fragmentation="ethcd"))


def test_electron_transfer_in_some_spectra_is_found_for_those_alone():
    collisions, electrons = (simulated({}, 40, charge=3, activation=a)[1] for a in ("hcd", "etd"))
    models = [call.model for call in novorlike.sequence(collisions + electrons, threads=1)]
    assert models[:40].count("highres") >= 37 and models[40:].count("etd") >= 35


def test_a_placeholder_charge_is_noticed():
    spectra = simulated({}, 30)[1] + simulated({}, 30, charge=3)[1]
    found = novorlike.survey([replace(s, charges=(2,)) for s in spectra], threads=1)
    assert {2, 3} <= set(found.settings.charges)


def test_what_the_user_gave_stands_and_is_contradicted():
    spectra = simulated(dict.fromkeys(HEAVY, 1))[1]
    found = novorlike.survey(spectra, threads=1, fixed_mods=[], enzyme="asp-n")
    assert found.settings.fixed_mods == () and str(found.settings.enzyme) == "asp-n"
    assert found.settings.variable_mods == Settings().variable_mods
    warnings = "\n".join(found.warnings())
    assert all(name in warnings for name in (*HEAVY, CAM, "--enzyme trypsin"))


@pytest.mark.parametrize("count", [0, 3, 60])
def test_with_too_little_evidence_the_defaults_are_kept(count):
    rng = np.random.default_rng(0)
    junk = [replace(s, mz=s.mz + rng.uniform(-20, 20, len(s.mz))) for s in simulated({}, count)[1]]
    found = novorlike.survey([novorlike.Spectrum([], [], 500.0), *junk], threads=1)
    assert found.settings == Settings() and "Too little evidence" in "".join(found.lines())


def test_a_few_trap_spectra_do_not_change_what_is_on_cysteine(shared_data):
    spectra = novorlike.read_spectra(shared_data / "validation" / "etd_trap.mgf.gz")
    assert novorlike.survey(spectra, threads=1).settings.fixed_mods == Settings().fixed_mods


def test_diglycine_is_found_though_it_weighs_what_an_asparagine_does(shared_data):
    labelled = list(read_labelled(shared_data / "train" / "hcd_runs.mgf.gz"))
    libraries, case = {"hcd_runs": gather_library("hcd_runs", labelled, None)}, CASES["GG on K"]
    runs = ([item.spectrum for item in case.run(libraries, seed)] for seed in range(20, 26))
    found = [novorlike.survey(run, threads=1).settings.variable_mods for run in runs]
    assert sum(ModificationRule.parse("GG (K)") in rules for rules in found) >= 4
