"""The cut kernels against their slow twin."""

import math
from collections import defaultdict

import numpy as np
import pytest

from novorlike.chemistry.masses import CARBON_MONOXIDE, PROTON
from novorlike.sequencing.model import INTENSITY_TREES
from novorlike.sequencing.stages.scores import SITE_BASELINE
from novorlike.trees.ensemble import Blocks
from tests.features.twins import (
    NOT_APPLICABLE,
    SCENES,
    Cleavage,
    Plain,
    Reading,
    by_name,
    differences,
    drafted,
    ion_at,
    odds,
    tokens_of,
    within,
)


class Cut:
    """The cleavage of a string of tokens after the first `k`."""

    def __init__(self, reading, string, k):
        self.reading, self.string, self.k = reading, string, k
        self.masses = [reading.table.mass[t] for t in string]

    def cleavage(self):
        """A suffix is looked at for the peptide's heaviest loss only, a prefix for its own."""
        k, loss = self.k, self.reading.loss
        return Cleavage(
            sum(self.masses[:k]),
            sum(self.masses[k:]),
            prefix_loss=loss(self.string[:k]),
            suffix_loss=loss(self.string) if loss(self.string[k:]) == loss(self.string) else 0.0,
        )

    def internal(self, before, after, loss=0):
        """The peak of the internal ion of so many residues before and after the cut."""
        start, stop = self.k - before, self.k + after
        if start <= 0 or stop >= len(self.string):
            return 0
        return self.reading.find(sum(self.masses[start:stop]) + PROTON - loss)

    def immonium(self, shift):
        return self.reading.find(self.masses[self.k + shift] - CARBON_MONOXIDE + PROTON)

    def sequence_features(self):
        reading, string, k = self.reading, self.string, self.k
        letters = "".join(reading.tokens[t].letter for t in string)
        outwards = {"suffix": letters[k:], "prefix": letters[:k][::-1]}
        group = reading.tokens[string[0]].n_term
        held = sum({"H": 0.4, "K": 0.6, "R": 1}.get(letter, 0) for letter in letters)
        features = {
            "mobile_protons": 50 + round(5 * (reading.charge - held)),
            "last_is_basic": "HKR".find(letters[-1]) + 1,
            "first_is_labelled": 0 if not group else 2 if group.mass > 100 else 1,
        }
        names = ("second_before", "before", "after", "second_after")
        for name, token in zip(names, (None, *string, None)[k - 1 : k + 3], strict=True):
            features |= reading.residue_features(name, token)
        for side, own in outwards.items():
            h, lys, r = map(own.count, "HKR")
            values = {
                "histidines": h,
                "lysines": lys,
                "arginines": r,
                "basic_residues": 2 * h + 3 * lys + 4 * r,
                "prolines": own.count("P"),
                "residues_to_end": min(len(own), 4),
                "residues_to_proline": min([6] + [d for d, x in enumerate(own) if x == "P"]),
                "residues_to_basic": min([6] + [d for d, x in enumerate(own) if x in "HKR"]),
            }
            features |= {f"{name}[{side}]": value for name, value in values.items()}
        balance = features["basic_residues[suffix]"] - features["basic_residues[prefix]"]
        return within("sequence", features | {"basic_balance": 50 + balance}) | {
            "pair_prior": 80 + 8 * reading.prior(string[:k], string[k])
        }

    def seen(self, ion, shift):
        """An ion's peak at this cut or a neighbour, and its error in m/z."""
        k, reading = self.k + shift, self.reading
        if not 0 < k < len(self.string) or ion.charge > reading.charge:
            return 0, None
        mz = ion_at(ion, sum(self.masses[:k]), sum(self.masses[k:]))
        peak = reading.find(mz)
        return peak, reading.mz[peak] - mz

    def peak_features(self):
        reading, level, site = self.reading, self.reading.level, self.cleavage()
        features = within("site", site.features(reading, site.peaks(reading))) | {
            "internal_across": level[self.internal(1, 1)],
            "internal_across_a": level[self.internal(1, 1, CARBON_MONOXIDE)],
            "internal_before": level[self.internal(2, 0)],
            "internal_after": level[self.internal(0, 2)],
            "internal_three_before": level[self.internal(2, 1)],
            "internal_three_after": level[self.internal(1, 2)],
            "internal_four": level[self.internal(2, 2)],
            "immonium_before": level[self.immonium(-1)],
            "immonium_after": level[self.immonium(0)],
        }
        for ion in reading.main:
            (before, _), (here, error), (after, later) = (self.seen(ion, s) for s in (-1, 0, 1))
            width = reading.window(reading.mz[here])
            features[f"previous_level[{ion.name}]"] = level[before]
            features[f"next_level[{ion.name}]"] = level[after]
            features[f"error[{ion.name}]"] = 50 * abs(error) / width if here else NOT_APPLICABLE
            if ion.charge == 1:
                side = "prefix" if ion.prefix else "suffix"
                for name, other in (("previous", before), ("next", after)):
                    ratio = 128 + level[here] - level[other]
                    features[f"ratio_to_{name}[{side}]"] = ratio if here and other else 0
                drift = 40 * abs(later - error) / width if here and after else NOT_APPLICABLE
                features[f"error_to_next[{side}]"] = drift
        return features | {"best_error": min(features[f"error[{i.name}]"] for i in reading.main)}

    def disagreements(self, record, row):
        reading, wrong = self.reading, differences(row, self.peak_features())
        internal = [self.internal(*a) for a in ((1, 1), (2, 1), (2, 2), (1, 1, CARBON_MONOXIDE))]
        for name, noted, expected in (
            ("peaks", reading.matched(record.site), self.cleavage().peaks(reading)),
            ("internal", sorted(record.internal), sorted(internal)),
            ("immonium", record.immonium, [self.immonium(-1), self.immonium(0)]),
        ):
            if noted != expected:
                wrong[name] = noted, expected
        return wrong


@pytest.fixture(scope="module", params=SCENES)
def pipeline(request):
    """Scored twice, so that the later candidates meet cuts that are already known."""
    pipeline = drafted(request.param)
    pipeline.refine(pipeline.sweep.rounds[-1])
    pipeline.score()
    return pipeline


def holders(pipeline):
    """For each cut's number, the twin of every candidate's cut that has it."""
    found = defaultdict(list)
    for q, count in enumerate(pipeline.counts):
        reading = Reading(pipeline, q)
        for candidate in pipeline.pool[q, :count]:
            for k in range(1, candidate["length"]):
                found[candidate["cut"][k]].append(Cut(reading, tokens_of(candidate), k))
    return found


def test_cuts_equal_their_twins(pipeline):
    """Candidates may share a cut if its sequence is the same to them and its masses nearly so."""
    rows = by_name(pipeline, "cut", np.concatenate(pipeline.cut_rows))
    cuts = holders(pipeline)
    assert 300 < len(cuts) == len(rows) < sum(map(len, cuts.values()))
    for number, twins in cuts.items():
        record, row = Plain(pipeline.cuts[number]), rows[number]
        assert len({id(twin.reading) for twin in twins}) == 1
        for twin in twins:
            assert differences(row, twin.sequence_features()) == {}
            site, near = twin.cleavage(), twin.reading.window(300) / 4
            assert all(abs(getattr(record.site, n) - v) < near for n, v in site._asdict().items())
        if all(twin.disagreements(record, row) for twin in twins):
            assert twins[0].disagreements(record, row) == {}


def test_a_cut_holds_what_its_trees_say(pipeline):
    trees, records = pipeline.model.trees, np.concatenate(pipeline.cut_rows)
    rows, blocks = by_name(pipeline, "cut", records), Blocks(records)
    logits = trees["site"].predict(Blocks(records["site"].copy())) + SITE_BASELINE
    amplitudes = np.array([trees[name].predict(blocks) for name in INTENSITY_TREES]).clip(0).T
    cuts = pipeline.cuts[: len(rows)]
    assert cuts["site"]["logit"] == pytest.approx(logits, abs=1e-4)
    assert cuts["expected"] == pytest.approx(amplitudes, abs=1e-5)
    assert cuts["score"] == pytest.approx(trees["cut"].predict(blocks), abs=1e-4)
    for number, (twin, *_) in holders(pipeline).items():
        reading, cut = twin.reading, Plain(cuts[number])
        found = reading.matched(cut.site)
        assert cut.observed == [reading.amplitude[found[ion.name]] for ion in reading.main]
        features = {"site_logit": odds(cut.site.logit), "total_expected": 100 * sum(cut.expected)}
        for ion, seen, due in zip(reading.main, cut.observed, cut.expected, strict=True):
            features[f"expected[{ion.name}]"] = 200 * math.sqrt(due)
            features[f"surprise[{ion.name}]"] = 128 + 120 * (seen - due)
        assert differences(rows[number], within("predicted", features)) == {}
