"""Measures of a whole candidate, which no sum over its cuts can give."""

import math

import numpy as np

from novorlike.chemistry.ions import MAIN_IONS, NAMED_IONS
from novorlike.chemistry.masses import PROTON
from novorlike.features.cuts import token_at
from novorlike.features.layout import row_type
from novorlike.features.measures import (
    ANGLE,
    CHARGE_DEFICIT,
    CHARGE_EXCESS,
    COMPOSITION,
    ENDS,
    ERROR_CENTRED,
    ERROR_MISFIT,
    EXPLAINED,
    IMMONIUM_WEIGHT,
    INTENSITY_LIKELIHOOD,
    INTENSITY_MISFIT,
    INTERNAL_WEIGHT,
    ISOTOPE_ERROR,
    LENGTH,
    LONGEST_RUN,
    MAIN_WEIGHT,
    MEASURE_COUNT,
    MEASURES,
    MINOR_WEIGHT,
    MISSED_CLEAVAGES,
    MISSING,
    MODIFICATIONS,
    PEAKS_EXPLAINED,
    PRECURSOR_MISFIT,
    PREFIX_LIKELIHOOD,
    REUSED_WEIGHT,
    SITE_EVIDENCE,
    SOLID,
    STEP_MISFIT,
    SUFFIX_LIKELIHOOD,
    TOP_10,
    TOP_40,
    UNEXPLAINED_LIKELIHOOD,
    UNSUPPORTED,
)
from novorlike.features.sites import mass_error, site_evidence
from novorlike.features.tables import IONS, PROLINE
from novorlike.jit import Array, Record, inner, kernel
from novorlike.spectra.numeric import code, log
from novorlike.spectra.peaks import MAX_PEAKS, MEAN_RESIDUE, TRAITS, find_near, window
from novorlike.spectra.precursor import isotope_error, isotope_rarity, precursor_error

UNTRAINED_WEIGHTS = np.array([measure.weight for measure in MEASURES], np.float32)
_SCALES = np.array([measure.scale for measure in MEASURES], np.float32)

PEPTIDE_ROW = row_type(
    ("spectrum", TRAITS),
    ("against_rival", MEASURE_COUNT),
    "length",
    "precursor_error",
    "precursor_window",
    "isotope_error",
    "explained_share",
    "spectral_angle",
    "reused_weight",
    "mean_residue_mass",
    "charge_balance",
    "unsupported_cuts",
    "mean_error",
)

# The precursor penalty has the shape of a Student's t, which forgives the odd poor precursor. It
# steps up at the edge of the window, and grows no more from two windows on.
_MISFIT_HEIGHT, _MISFIT_SHARPNESS, _MISFIT_LEVELS_OFF, _OUTSIDE_WINDOW = 2, 5, 2.0, 1.5


@inner
def precursor_misfit(error: float) -> float:
    """A heavy-tailed penalty for a precursor error in window units, steep past the window."""
    tail = log(1 + _MISFIT_SHARPNESS * min(error**2, _MISFIT_LEVELS_OFF**2))
    return _MISFIT_HEIGHT * tail + _OUTSIDE_WINDOW * (abs(error) > 1)


@inner
def _measure_sequence(peaks: Record, table: Record, candidate: Record) -> None:
    out, n, basic = candidate.measure, candidate.length, 0
    for k in range(n):
        token = candidate.token[k]
        first, second = token_at(candidate, k - 2), token_at(candidate, k - 1)
        out[COMPOSITION] += table.prior[
            table.letter[first], table.letter[second], table.letter[token]
        ]
        out[MODIFICATIONS] += table.modification_prior[token]
        if k < n - 1 and not table.blocks_cleavage[candidate.token[k + 1]]:
            out[MISSED_CLEAVAGES] += table.uncut_prior[token]
        basic += table.basic[token] > 0
    out[ENDS] = table.first_prior[candidate.token[0]] + table.last_prior[candidate.token[n - 1]]
    out[LENGTH] = n
    out[PRECURSOR_MISFIT] = precursor_misfit(precursor_error(peaks, candidate.prefix[n]))
    out[ISOTOPE_ERROR] = isotope_rarity(isotope_error(peaks, candidate.prefix[n]))
    out[CHARGE_EXCESS] = max(peaks.charge - basic - 1, 0)
    out[CHARGE_DEFICIT] = max(basic + 1 - peaks.charge, 0)


@inner
def _claim(peaks: Record, out: Array, k: int, kind: int, claimed: Array, stamp: int) -> None:
    """Credit a peak to the first ion that explains it."""
    if claimed[k] == stamp:
        out[REUSED_WEIGHT] += peaks.weight[k] * (kind == MAIN_WEIGHT)
        return
    claimed[k] = stamp
    out[kind] += peaks.weight[k]
    out[EXPLAINED] += peaks.weight[k] / peaks.total_weight
    out[SOLID] += peaks.solid[k]
    out[PEAKS_EXPLAINED] += 1
    out[TOP_10] += peaks.rank[k] <= 10
    out[TOP_40] += peaks.rank[k] <= 40


# Cuts hold the short internal ions. Only those that start at a proline grow longer.
_SHORTEST_LONG_INTERNAL, _LONGEST_INTERNAL = 5, 11


@inner
def _measure_peaks(
    peaks: Record, table: Record, candidate: Record, cuts: Array, claimed: Array, stamp: int
) -> None:
    out = candidate.measure
    for k in range(1, candidate.length):
        site = cuts[candidate.cut[k]].site
        for ion in range(MAIN_IONS):
            if site.peak[ion]:
                _claim(peaks, out, site.peak[ion], MAIN_WEIGHT, claimed, stamp)
    for k in range(1, candidate.length):
        site = cuts[candidate.cut[k]].site
        for slot in range(MAIN_IONS, IONS):
            if site.peak[slot]:
                labile = slot >= NAMED_IONS and claimed[site.peak[slot]] != stamp
                kind = MAIN_WEIGHT if labile else MINOR_WEIGHT
                _claim(peaks, out, site.peak[slot], kind, claimed, stamp)
    for k in range(1, candidate.length):
        cut = cuts[candidate.cut[k]]
        for slot in range(len(cut.internal)):
            if cut.internal[slot]:
                _claim(peaks, out, cut.internal[slot], INTERNAL_WEIGHT, claimed, stamp)
            if slot < len(cut.immonium) and cut.immonium[slot]:
                _claim(peaks, out, cut.immonium[slot], IMMONIUM_WEIGHT, claimed, stamp)
    for k in range(1, candidate.length):
        if table.letter[candidate.token[k]] == PROLINE:
            end = min(k + _LONGEST_INTERNAL + 1, candidate.length)
            for stop in range(k + _SHORTEST_LONG_INTERNAL, end):
                found = find_near(peaks, candidate.prefix[stop] - candidate.prefix[k] + PROTON)
                if found:
                    _claim(peaks, out, found, INTERNAL_WEIGHT, claimed, stamp)


# Floors keep a likelihood finite where the fit is perfect, a series is absent, or every peak is
# explained.
_UNFITTED, _FAINT, _NOISE_SHARE = 0.03, 0.05, 0.1
_SUPPORTED = 1  # the site evidence from which a cut counts as seen


@inner
def _likelihood(cross: float, observed: float, expected: float) -> float:
    """For one cut, the log likelihood ratio of amplitudes with normal errors at the best scale."""
    return -0.5 * log(1 + _UNFITTED - cross**2 / ((observed + _FAINT) * (expected + _FAINT)))


@inner
def _measure_fit(peaks: Record, table: Record, candidate: Record, cuts: Array) -> float:
    """Compare expected with observed intensities and masses; return the mean mass error."""
    out = candidate.measure
    cross = observed = expected = weight = first_moment = second_moment = 1e-6
    prefix_cross = prefix_observed = prefix_expected = 1e-7
    run = 0
    for k in range(1, candidate.length):
        cut = cuts[candidate.cut[k]]
        evidence = site_evidence(cut.site.logit)
        run = run + 1 if evidence < _SUPPORTED else 0
        out[SITE_EVIDENCE] += evidence
        out[UNSUPPORTED] += run > 0
        out[LONGEST_RUN] = max(out[LONGEST_RUN], run)
        for ion in range(MAIN_IONS):
            seen, due = cut.observed[ion], cut.expected[ion]
            cross, observed, expected = cross + seen * due, observed + seen**2, expected + due**2
            if table.ion_is_prefix[ion]:
                prefix_cross, prefix_observed = prefix_cross + seen * due, prefix_observed + seen**2
                prefix_expected += due**2
            if seen == 0:
                out[MISSING] += due**2
            else:
                error = mass_error(peaks, table, cut.site, ion) / table.ion_charge[ion]
                error /= window(peaks, peaks.mz[cut.site.peak[ion]])
                weight += 2 * seen
                first_moment += 2 * seen * error
                second_moment += 2 * seen * error**2
            if k > 1:
                previous = cuts[candidate.cut[k - 1]]
                step = seen - due - previous.observed[ion] + previous.expected[ion]
                out[STEP_MISFIT] += step**2
    out[ANGLE] = 1 - math.acos(min(cross / math.sqrt(observed * expected), 1.0)) * 2 / math.pi
    out[INTENSITY_MISFIT] = observed - cross**2 / expected
    size = peaks.mass / MEAN_RESIDUE  # about the number of cuts, and the same for every rival
    out[INTENSITY_LIKELIHOOD] = size * _likelihood(cross, observed, expected)
    out[PREFIX_LIKELIHOOD] = size * _likelihood(prefix_cross, prefix_observed, prefix_expected)
    out[SUFFIX_LIKELIHOOD] = size * _likelihood(
        cross - prefix_cross, observed - prefix_observed, expected - prefix_expected
    )
    unexplained = 1 + _NOISE_SHARE - out[EXPLAINED]
    out[UNEXPLAINED_LIKELIHOOD] = -math.sqrt(peaks.count) * log(unexplained)
    out[ERROR_MISFIT] = second_moment
    out[ERROR_CENTRED] = second_moment - first_moment**2 / (weight + 1)
    return first_moment / weight


@inner
def _baseline(candidate: Record, weights: Array) -> float:
    total = 0.0
    for m in range(MEASURE_COUNT):
        total += candidate.measure[m] * weights[m]
    return total


@inner
def _describe(peaks: Record, candidate: Record, rival: Record, row: Record) -> None:
    own, mass = candidate.measure, candidate.prefix[candidate.length]
    row.spectrum = peaks.traits
    for m in range(MEASURE_COUNT):
        row.against_rival[m] = code(128.5 + _SCALES[m] * (own[m] - rival.measure[m]))
    row.length, row.isotope_error = candidate.length, code(own[ISOTOPE_ERROR])
    row.precursor_error = code(40 * abs(precursor_error(peaks, mass)))
    row.precursor_window = code(20 + 2 * log(peaks.precursor_window))
    row.explained_share, row.spectral_angle = code(100 * own[EXPLAINED]), code(100 * own[ANGLE])
    row.reused_weight = code(40 * own[REUSED_WEIGHT])
    row.mean_residue_mass = code(mass / candidate.length)
    row.charge_balance = code(10 + own[CHARGE_EXCESS] - own[CHARGE_DEFICIT])
    row.unsupported_cuts = code(own[UNSUPPORTED])


@kernel
def measure_candidates(
    spectra: Array,
    tables: Array,
    pool: Array,
    scored: Array,
    counts: Array,
    cuts: Array,
    weights: Array,
    rivals: Array,
    rows: Array,
    scores: Array,
) -> None:
    """Describe the candidates not yet scored, and give each its baseline plus its cuts' scores.

    Most features are differences from one rival, which `rivals` remembers: the first round's
    best candidate by the untrained weights, so that the features do not shift during training.
    """
    table, claimed = tables[0], np.zeros(MAX_PEAKS + 1, np.int64)
    n = 0
    for s in range(len(spectra)):
        peaks, best = spectra[s], -1e30
        for c in range(scored[s], counts[s]):
            candidate, at = pool[s, c], n + c - scored[s]
            for m in range(MEASURE_COUNT):
                candidate.measure[m] = 0
            _measure_sequence(peaks, table, candidate)
            _measure_peaks(peaks, table, candidate, cuts, claimed, at + 1)
            rows[at].mean_error = code(60 * abs(_measure_fit(peaks, table, candidate, cuts)))
            merit = _baseline(candidate, UNTRAINED_WEIGHTS)
            if scored[s] == 0 and merit > best:
                rivals[s], best = c, merit
        for c in range(scored[s], counts[s]):
            candidate = pool[s, c]
            _describe(peaks, candidate, pool[s, rivals[s]], rows[n])
            total = _baseline(candidate, weights)
            for k in range(1, candidate.length):
                total += cuts[candidate.cut[k]].score
            scores[n] = total
            n += 1
