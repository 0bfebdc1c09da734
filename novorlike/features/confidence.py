"""What the finished pool says of a candidate's residues: rival-aware features."""

import math

import numpy as np

from novorlike.chemistry.ions import MAIN_IONS
from novorlike.evaluation.matching import CUMULATIVE_TOLERANCE, RESIDUE_TOLERANCE
from novorlike.features.layout import row_type
from novorlike.features.measures import (
    ANGLE,
    CHARGE_DEFICIT,
    CHARGE_EXCESS,
    COMPOSITION,
    ENDS,
    ERROR_CENTRED,
    EXPLAINED,
    ISOTOPE_ERROR,
    LONGEST_RUN,
    MAIN_WEIGHT,
    REUSED_WEIGHT,
    SITE_EVIDENCE,
    SOLID,
    TOP_10,
    TOP_40,
    UNSUPPORTED,
)
from novorlike.features.tables import PROPERTIES
from novorlike.features.votes import (
    NEGLIGIBLE,
    ON_CUT,
    SHARP,
    SOFT,
    SOFTER,
    TALLY,
    count_votes,
    look_up_votes,
    rank_pool,
)
from novorlike.jit import Array, Record, inner, kernel
from novorlike.spectra.numeric import (
    CODES_PER_LOGIT,
    EVEN_ODDS,
    code,
    log,
    logit_code,
    probability_code,
)
from novorlike.spectra.peaks import PROGRESS, TRAITS
from novorlike.spectra.precursor import precursor_error

# A candidate that gets confidences: its place in the pool, and where its residue rows begin.
PICK = np.dtype([("spectrum", "i8"), ("candidate", "i8"), ("first", "i8")])

WHOLE_ROW = row_type(
    ("spectrum", TRAITS),
    "search_width",  # a narrow beam finds fewer rivals, which must not pass for certainty
    "posterior",
    "soft_posterior",
    "margin",
    "entropy",
    "mean_agreement",
    "mean_belief",
    "length",
    "explained_share",
    "spectral_angle",
    "top_10_explained",
    "top_40_explained",
    "mean_site_evidence",
    "mean_cut_score",
    "mean_prior",
    "end_prior",
    "reused_weight",
    "error_misfit",
    "precursor_error",
    "precursor_window",
    "isotope_error",
    "unsupported_share",
    "longest_unsupported_run",
    "solid_share",
    "weakest_site",
    "second_weakest_site",
    "weakest_belief",
    "charge_balance",
    ("progress", PROGRESS),
)
FLANK_ROW = row_type(
    "agreement", "belief", "site_logit", "cut_score", "expected", "surprise", ("level", MAIN_IONS)
)
RESIDUE_CONFIDENCE_ROW = row_type(
    ("whole", WHOLE_ROW),
    ("left", FLANK_ROW),
    ("right", FLANK_ROW),
    ("residue", PROPERTIES),
    ("residues_to_end", 2),
    "agreement",
    "soft_agreement",
    "previous_agreement",
    "next_agreement",
    "weaker_site_logit",
    "weaker_belief",
    "outer_left_logit",
    "outer_right_logit",
    "weakest_belief_before",
    "weakest_belief_after",
    "position",
)
PROBABILITY_ROW = row_type(
    ("whole", WHOLE_ROW), "weakest_residue", "second_weakest_residue", "product", "mean_residue"
)


_SAME_TOTAL = 0.2  # Da; within this, matching from the C-terminus would find nothing more


@inner
def match_masses(called: Array, n: int, other: Array, m: int, matched: Array) -> int:
    """The evaluation's residue matching, on prefix masses. Marks and counts the called residues."""
    for k in range(n):
        matched[k] = 0
    shift, count = called[n] - other[m], 0
    for walk in range(2 if abs(shift) > _SAME_TOTAL else 1):
        i = j = 0
        while i < n and j < m:
            # From the C-terminus, a residue's cumulative mass is set by the cut before it.
            if walk:
                difference = called[i] - shift - other[j]
            else:
                difference = called[i + 1] - other[j + 1]
            if abs(difference) < CUMULATIVE_TOLERANCE:
                same = abs(called[i + 1] - called[i] - other[j + 1] + other[j]) < RESIDUE_TOLERANCE
                count += same and not matched[i]
                matched[i] |= same
                i, j = i + 1, j + 1
            elif difference < 0:
                i += 1
            else:
                j += 1
    return count


@kernel
def shortlist(
    spectra: Array, pool: Array, counts: Array, most: int, margin: float, unsettled: bool
) -> Array:
    """PICK records for the best candidates within the precursor window, `most` for a spectrum.

    Those further than `margin` behind the first are left out, and with `unsettled` so are the
    spectra that are settled.
    """
    picks, n, residues = np.empty(len(spectra) * most, PICK), 0, 0
    keys, order = np.empty(pool.shape[1]), np.empty(pool.shape[1], np.int64)
    for s in range(len(spectra)):
        peaks, first = spectra[s], n
        if unsettled and peaks.settled:
            continue
        rank_pool(pool[s], counts[s], keys, order)
        for r in range(counts[s]):
            own = pool[s, order[r]]
            if n == first + most or (
                n > first and own.score < keys[picks[first].candidate] - margin
            ):
                break
            if abs(precursor_error(peaks, own.prefix[own.length])) <= peaks.precursor_limit:
                picks[n].spectrum, picks[n].candidate, picks[n].first = s, order[r], residues
                n, residues = n + 1, residues + own.length
    return picks[:n]


@inner
def cut_belief(peaks: Record, own: Record, cuts: Array, k: int) -> float:
    """The probability that the graph gave to the site at one of a candidate's cuts."""
    if k <= 0 or k >= own.length:
        return 1.0
    best = 0.0
    for ion in range(MAIN_IONS):
        best = max(best, peaks.belief[ion, cuts[own.cut[k]].site.peak[ion]])
    return best


@inner
def _site_code(own: Record, cuts: Array, k: int) -> int:
    return logit_code(cuts[own.cut[k]].site.logit) if 0 < k < own.length else 254


@inner
def _describe_flank(
    peaks: Record, own: Record, cuts: Array, k: int, vote: float, row: Record
) -> None:
    row.belief, row.site_logit = (
        probability_code(cut_belief(peaks, own, cuts, k)),
        _site_code(own, cuts, k),
    )
    row.agreement = row.cut_score = 254
    if 0 < k < own.length:
        cut, expected, observed = cuts[own.cut[k]], 0.0, 0.0
        for ion in range(MAIN_IONS):
            row.level[ion] = peaks.level[cut.site.peak[ion]]
            expected, observed = expected + cut.expected[ion], observed + cut.observed[ion]
        row.agreement, row.cut_score = probability_code(vote), logit_code(cut.score)
        row.expected, row.surprise = code(60 * expected), code(128 + 60 * (observed - expected))


@inner
def _describe_whole(peaks: Record, own: Record, cuts: Array, row: Record) -> None:
    n, measure, belief, cut_score = own.length, own.measure, 0.0, 0.0
    row.weakest_site = row.second_weakest_site = row.weakest_belief = 254
    for k in range(1, n):
        here, site = cut_belief(peaks, own, cuts, k), _site_code(own, cuts, k)
        if k > 1:  # the first cleavage is seldom seen
            row.second_weakest_site = min(row.second_weakest_site, max(row.weakest_site, site))
            row.weakest_site = min(row.weakest_site, site)
            row.weakest_belief = min(row.weakest_belief, code(40 * here))
        belief += here / (n - 1)
        cut_score += cuts[own.cut[k]].score / (n - 1)
    row.spectrum, row.length = peaks.traits, n
    row.search_width, row.progress = peaks.search_width, peaks.progress
    row.solid_share = code(50 * measure[SOLID])
    row.charge_balance = code(10 + measure[CHARGE_EXCESS] - measure[CHARGE_DEFICIT])
    row.mean_belief, row.mean_cut_score = code(40 * belief), logit_code(cut_score)
    row.explained_share, row.spectral_angle = (
        code(40 * measure[EXPLAINED]),
        code(40 * measure[ANGLE]),
    )
    row.top_10_explained, row.top_40_explained = code(measure[TOP_10]), code(measure[TOP_40])
    row.mean_site_evidence = code(5 * measure[SITE_EVIDENCE] / (n - 1))
    row.mean_prior, row.end_prior = logit_code(measure[COMPOSITION] / n), code(20 + measure[ENDS])
    row.reused_weight = code(10 * measure[REUSED_WEIGHT])
    row.error_misfit = code(50 * measure[ERROR_CENTRED] / (measure[MAIN_WEIGHT] + 0.1))
    row.precursor_error = code(12 * abs(precursor_error(peaks, own.prefix[n])))
    row.precursor_window = code(20 + math.log(peaks.precursor_window))
    row.isotope_error = code(measure[ISOTOPE_ERROR])
    row.unsupported_share = code(30 * measure[UNSUPPORTED] / (n - 1))
    row.longest_unsupported_run = code(measure[LONGEST_RUN])


@inner
def _describe_residue(
    peaks: Record, table: Record, own: Record, cuts: Array, k: int, votes: Array, row: Record
) -> None:
    n = own.length
    _describe_flank(peaks, own, cuts, k, votes[ON_CUT, k], row.left)
    _describe_flank(peaks, own, cuts, k + 1, votes[ON_CUT, k + 1], row.right)
    for p in range(len(row.residue)):
        row.residue[p] = table.residue[own.token[k], p]
    row.residues_to_end[0], row.residues_to_end[1] = min(n - 1 - k, 6), min(k, 6)
    row.agreement, row.soft_agreement = (
        probability_code(votes[SHARP, k]),
        probability_code(votes[SOFT, k]),
    )
    row.previous_agreement = probability_code(votes[SHARP, k - 1]) if k else 254
    row.next_agreement = probability_code(votes[SHARP, k + 1]) if k + 1 < n else 254
    row.weaker_site_logit = min(row.left.site_logit, row.right.site_logit)
    row.weaker_belief = min(row.left.belief, row.right.belief)
    row.outer_left_logit = _site_code(own, cuts, k - 1)
    row.outer_right_logit = _site_code(own, cuts, k + 2)
    row.position = code(20 * k / (n - 1))


# Before any tree, a residue's log odds are those of its two votes, shrunk, as the pool lacks some
# rivals.
_SHARP_SHARE, _SOFT_SHARE = 0.25, 0.45


@kernel
def describe_residues(
    spectra: Array,
    tables: Array,
    pool: Array,
    counts: Array,
    cuts: Array,
    picks: Array,
) -> tuple[Array, Array]:
    """A row for each residue of each pick, and its baseline log odds."""
    count = 0
    for p in range(len(picks)):
        count += pool[picks[p].spectrum, picks[p].candidate].length
    rows, base = np.zeros(count, RESIDUE_CONFIDENCE_ROW), np.empty(count, np.float32)
    keys, order = np.empty(pool.shape[1]), np.empty(pool.shape[1], np.int64)
    tallies = np.zeros(1, TALLY)
    for p in range(len(picks)):
        s, first, tally = picks[p].spectrum, picks[p].first, tallies[0]
        peaks, own, whole = spectra[s], pool[s, picks[p].candidate], rows[first].whole
        if p == 0 or picks[p - 1].spectrum != s:
            rank_pool(pool[s], counts[s], keys, order)
            count_votes(pool[s], counts[s], keys, order, tally)
        _describe_whole(peaks, own, cuts, whole)
        whole.mean_agreement = code(50 * look_up_votes(own, tally))
        behind, entropy = own.score - keys[order[0]], 0.0
        whole.posterior = probability_code(tally.weight[SHARP, 0] * math.exp(behind))
        whole.soft_posterior = probability_code(tally.weight[SOFT, 0] * math.exp(SOFTER * behind))
        leads = order[0] == picks[p].candidate
        lead = own.score - keys[order[1]] if counts[s] > 1 else NEGLIGIBLE
        whole.margin = logit_code((lead if leads else behind) / 2)
        for r in range(tally.rivals):
            entropy -= tally.weight[SHARP, r] * log(tally.weight[SHARP, r])
        whole.entropy = code(10 * entropy)
        before = after = 254
        for k in range(own.length):
            row = rows[first + k]
            row.whole = whole
            _describe_residue(peaks, tables[0], own, cuts, k, tally.votes, row)
            row.weakest_belief_before, before = before, min(before, row.left.belief)
            voted = _SHARP_SHARE * row.agreement + _SOFT_SHARE * row.soft_agreement
            base[first + k] = (voted - (_SHARP_SHARE + _SOFT_SHARE) * EVEN_ODDS) / CODES_PER_LOGIT
        for k in range(own.length - 1, -1, -1):
            row = rows[first + k]
            row.weakest_belief_after, after = after, min(after, row.right.belief)
    return rows, base


@kernel
def probabilities(odds: Array) -> Array:
    """From log odds, to six places."""
    found = np.empty(len(odds))
    for k in range(len(odds)):
        found[k] = np.rint(1e6 / (1 + math.exp(-np.float64(odds[k])))) / 1e6
    return found


@kernel
def describe_picks(picks: Array, residue_rows: Array, confidence: Array) -> tuple[Array, Array]:
    """Each pick's row for the whole-peptide trees, and its baseline log odds."""
    rows, base = np.empty(len(picks), PROBABILITY_ROW), np.empty(len(picks), np.float32)
    for p in range(len(picks)):
        first, row = picks[p].first, rows[p]
        row.whole = residue_rows[first].whole
        weakest, second, product, total = 1.0, 1.0, 1.0, 0.0
        for k in range(first, first + row.whole.length):
            second, weakest = min(second, max(weakest, confidence[k])), min(weakest, confidence[k])
            product, total = product * confidence[k], total + confidence[k]
        row.weakest_residue = probability_code(weakest)
        row.second_weakest_residue = probability_code(second)
        row.product = probability_code(math.sqrt(product))
        row.mean_residue = probability_code(total / row.whole.length)
        base[p] = ((row.weakest_residue + row.product) / 2 - EVEN_ODDS) / CODES_PER_LOGIT
    return rows, base
