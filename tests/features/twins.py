"""What the kernels' slow twins share: varied batches, and plain views of the records.

A twin says what a stage should give, with numbers of its own, from the output of the stage before.
It names each feature, so features may be added or moved, and results may come in any order.
"""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numba
import numpy as np

from novorlike import Peptide, Settings, Spectrum
from novorlike.chemistry.alphabet import FIRST, LAST, MIDDLE, spell
from novorlike.chemistry.losses import LOSSES, loss_of
from novorlike.chemistry.masses import ISOTOPE_STEP, LETTERS, ion_mz
from novorlike.features.tables import CLOSING, OPENING, PROPERTY_NAMES, START, TERMINUS, density
from novorlike.learning.augmentation.simulate import simulate
from novorlike.sequencing.effort import EFFORTS, Effort
from novorlike.sequencing.model import Model
from novorlike.sequencing.pipeline import Pipeline, Query
from novorlike.sequencing.table_cache import tables_for
from novorlike.spectra.calibration import HIGH_RESOLUTION_DEFAULT, LOW_RESOLUTION_DEFAULT
from novorlike.trees.ensemble import as_matrix

NOT_APPLICABLE = 254


class Scene(NamedTuple):
    model: str
    activation: str
    analyzer: str
    settings: dict


SCENES = {
    "tryptic": Scene("highres", "hcd", "ft", {}),
    "trap": Scene("lowres", "cid", "trap", {"variable_mods": ["Oxidation (M)", "Acetyl (N-term)"]}),
    "electrons": Scene("etd", "etd", "ft", {"enzyme": "lys-n"}),
    "labelled": Scene(
        "highres",
        "hcd",
        "ft",
        {"fixed_mods": "TMT6plex (N-term)", "variable_mods": ["Phospho (STY)", "Oxidation (M)"]},
    ),
}


def _peptide(rng, tokens, length):
    places = (FIRST, *[MIDDLE] * (length - 2), LAST)
    allowed = ([token for token in tokens if token.places & place] for place in places)
    return spell(options[rng.integers(len(options))] for options in allowed)


def start(name):
    """A batch of simulated spectra, one thinned and one an isotope off, and one of mere noise."""
    scene, rng = SCENES[name], np.random.default_rng(list(name.encode()))
    model = Model.load(scene.model)
    tables = tables_for(Settings(**scene.settings), model)
    whole, thinned, off = (
        simulate(_peptide(rng, tables.tokens, length), z, rng, scene.activation, scene.analyzer)
        for length, z in ((15, 4), (11, 2), (8, 3))
    )
    kept = rng.random(len(thinned.mz)) < 0.5
    mass = Peptide("SAMPLER").mass
    spectra = [
        whole,
        replace(thinned, mz=thinned.mz[kept], intensity=thinned.intensity[kept]),
        replace(off, precursor_mz=off.precursor_mz + ISOTOPE_STEP / 3),
        Spectrum(rng.uniform(60, mass, 250), rng.lognormal(0, 1, 250), ion_mz(mass, 1), (1,)),
    ]
    calibration = LOW_RESOLUTION_DEFAULT if scene.analyzer == "trap" else HIGH_RESOLUTION_DEFAULT
    queries = [Query(s, s.charges[0], scene.activation, calibration) for s in spectra]
    sketch, full = EFFORTS["default"].sweeps  # unless it is run, a pipeline drafts by the last
    graph = replace(EFFORTS["default"].graph, trial_margin=1e9, edge_margin=1e9)
    roomy = Effort(graph=graph, sweeps=(replace(sketch, drafts=2000), full), shortlist=4)
    return Pipeline(queries, tables, model, roomy, keep_rows=True)


def drafted(name):
    """The same batch with its first candidates scored."""
    pipeline = start(name)
    pipeline.make_graphs()
    pipeline.draft()
    pipeline.score()
    return pipeline


class Plain:
    """A record's fields as attributes that hold Python's numbers and lists."""

    def __init__(self, record):
        self._record = record

    def __getattr__(self, name):
        value = self._record[name]
        vars(self)[name] = value = Plain(value) if value.dtype.names else value.tolist()
        return value


@numba.njit
def _density(tables, kind, mass, width):
    return density(tables[0], kind, mass, width)


class Reading(Plain):
    """One conditioned spectrum, with its chemistry. Peak 0 stands for no peak."""

    def __init__(self, pipeline, query):
        super().__init__(pipeline.spectra[query])
        self.tokens, self.table = pipeline.tables.tokens, Plain(pipeline.tables.array[0])
        self.density = functools.partial(_density, pipeline.tables.array)
        self.ions = pipeline.model.ions
        main = ("z", "c", "z++", "c++") if pipeline.model.electron else ("y", "b", "y++", "b++")
        self.main = [ion for name in main for ion in self.ions if ion.name == name]
        self.series = dict(zip(("suffix", "prefix"), self.main, strict=False))
        self.slots = [ion.name for ion in self.ions] + [f"{name}-loss" for name in main]
        self.in_trap = self.window(700) > 0.1
        self._mz = np.array(self.mz[1 : self.count + 1])

    def window(self, mz):
        return self.window_base + self.window_slope * mz

    def find(self, mz, width=None):
        """The peak within a window that is strongest, once marked down for its distance."""
        width = width or self.window(mz)
        low, high = np.float32([mz - width, mz + width])  # as exact as the peaks
        near = (np.flatnonzero((low <= self._mz) & (self._mz <= high)) + 1).tolist()
        merits = {k: self.level[k] - 60 * ((self.mz[k] - mz) / width) ** 2 for k in near}
        return max(merits, key=merits.get, default=0)

    def matched(self, site):
        """The peaks that a kernel noted in a site, by ion name."""
        return dict(zip(self.slots, site.peak, strict=True))

    def spectrum_features(self):
        names = self._record["traits"].dtype.names
        return {f"spectrum.{name}": getattr(self.traits, name) for name in names}

    def residue_features(self, name, token):
        values = self.table.residue[TERMINUS if token is None else token]
        return {f"{name}[{p}]": v for p, v in zip(PROPERTY_NAMES, values, strict=True)}

    def prior(self, before, token):
        """The log probability of a token's letter after some tokens, the N-terminus being None."""
        context = [None, None, *before][-2:]
        one, two, own = (
            START if t is None else LETTERS.index(self.tokens[t].letter) for t in (*context, token)
        )
        return self.table.prior[one][two][own]

    def loss(self, tokens, only_labile=False):
        """The heaviest neutral loss of some tokens."""
        modified = (self.tokens[t] for t in tokens if self.tokens[t].mod)
        losses = filter(None, (loss_of(token.letter, token.mod.mass) for token in modified))
        return max((loss.mass for loss in losses if loss.labile or not only_labile), default=0.0)

    def density_feature(self, kind, mass, width):
        likely = self.density(kind, mass, width)
        return 170 + 10 * math.log(likely * 55 / width) if likely > 0 else 0


def ion_at(ion, prefix, suffix):
    return ion.mz(prefix if ion.prefix else suffix)


def evidence(logit):
    return max(logit + 4.5, 0)


def odds(logit):
    return 128 + 12 * logit


def byte(value):
    return int(min(max(value, 0), 254))


def tokens_of(candidate):
    return tuple(candidate["token"][: candidate["length"]].tolist())


def within(name, features):
    return {f"{name}.{inner}": value for inner, value in features.items()}


def by_name(pipeline, stage, rows):
    """Each row's bytes by feature name."""
    names = pipeline.model.feature_names(stage)
    return [dict(zip(names, row, strict=True)) for row in as_matrix(rows).tolist()]


def differences(row, expected):
    """The features whose byte is not that of the expected value, rounding error apart."""
    return {
        name: (row[name], value)
        for name, value in expected.items()
        if row[name] != value and not byte(value - 2e-3) <= row[name] <= byte(value + 2e-3)
    }


class Cleavage(NamedTuple):
    """The twin of a site: the masses on either side, their slack, and the loss looked for."""

    prefix: float
    suffix: float
    prefix_slack: float = 0.0
    suffix_slack: float = 0.0
    prefix_loss: float = 0.0
    suffix_loss: float = 0.0

    def peaks(self, reading):
        """By name, the peak of each ion type, and of the main ones after their side's loss."""
        found = dict.fromkeys(reading.slots, 0)
        for ion in (ion for ion in reading.ions if ion.charge <= reading.charge):
            slack = self.prefix_slack if ion.prefix else self.suffix_slack
            loss = self.prefix_loss if ion.prefix else self.suffix_loss
            for form in (ion, ion.losing("loss", loss)) if loss and ion in reading.main else (ion,):
                mz = ion_at(form, self.prefix, self.suffix)
                width = math.hypot(reading.window(mz), slack / ion.charge)
                found[form.name] = reading.find(mz, width)
        return found

    def features(self, reading, found):
        prefix, suffix, total = self.prefix, self.suffix, self.prefix + self.suffix
        y, b, y2, b2 = reading.main
        (a,) = (ion for ion in reading.ions if ion.name in ("a", "a+H"))

        def prefix_by(ion):
            side = reading.mz[found[ion.name]] * ion.charge - ion.mz(0) * ion.charge
            return side if ion.prefix else total - side

        def disagreement(one, other):
            if not (found[one.name] and found[other.name]):
                return NOT_APPLICABLE
            return 40 * abs(prefix_by(one) - prefix_by(other)) / reading.window(total / 2)

        def plausibility(kind, mass, slack):
            return reading.density_feature(kind, mass, 0.6 * (reading.window(mass) + slack))

        main = {ion.name + after for ion in reading.main for after in ("", "-loss")}
        labile = {loss.mass for loss in LOSSES if loss.labile}
        weights = {name: reading.weight[k] for name, k in found.items()}
        features = reading.spectrum_features() | {
            "prefix_mass": prefix / 12,
            "suffix_mass": suffix / 12,
            "position": 60 * prefix / total,
            "prefix_density": plausibility(OPENING, prefix, self.prefix_slack),
            "suffix_density": plausibility(CLOSING, suffix, self.suffix_slack),
            "ions_found": sum(map(bool, found.values())),
            "main_amplitude": 60 * sum(weights[name] for name in main),
            "minor_amplitude": 60 * sum(weights[name] for name in weights.keys() - main),
            "pair_error": min(disagreement(y, b), disagreement(y2, b), disagreement(y, b2)),
            "charge_pair_error": disagreement(y, y2),
            "a_pair_error": disagreement(b, a),
            "y_b_ratio": 128 + (reading.level[found[y.name]] - reading.level[found[b.name]]) / 2,
            "labile_loss": (self.prefix_loss in labile) + 2 * (self.suffix_loss in labile),
        }
        features |= {f"level[{name}]": reading.level[k] for name, k in found.items()}
        for ion in reading.main:
            k = found[ion.name]
            for name in ("local_rank", "local_contrast", "isotope", "ion_charge", "satellite"):
                features[f"{name}[{ion.name}]"] = getattr(reading, name)[k]
            features[f"rank[{ion.name}]"] = reading.rank_code[k]
            features[f"ladder_below[{ion.name}]"] = reading.below[ion.charge - 1][k]
            features[f"ladder_above[{ion.name}]"] = reading.above[ion.charge - 1][k]
        lowest, highest = reading.mz[1], reading.mz[reading.count]
        for side, ion in reading.series.items():
            mz = ion_at(ion, prefix, suffix)
            features[f"above_lowest_peak[{side}]"] = 20 + min(mz - lowest, 300) / 10
            features[f"below_highest_peak[{side}]"] = 40 + min(highest - mz, 600) / 20
        return features
