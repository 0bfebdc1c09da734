"""Precursor masses worth trying, from pairs of complementary fragments."""

import math

import numpy as np

from novorlike.chemistry.masses import ISOTOPE_STEP, PROTON
from novorlike.jit import Array, Record, inner, kernel
from novorlike.spectra.numeric import code
from novorlike.spectra.peaks import LIKE_ITS_PARENT, MAX_MZ, PRECURSOR_PEAK, low_resolution, window

WIDE_PRECURSOR = 0.5  # Da; from this window on, the mass itself must be found among the peaks
PEPTIDE_DALTON = 1.0005  # the spacing of the masses that peptides can have
_MAX_PAIRS = 200
_STRONG = 100  # ranks; weaker peaks pair up by chance
_HALF_WEIGHT = 30  # the rank at which a peak counts half
_WHOLE_DALTONS = 8  # tried to either side of the precursor, pairs or no pairs

# One guess at a spectrum's summed residue mass, good to `slack` daltons. `lead` is its merit less
# that of the best other guess.
TRIAL = np.dtype(
    [("spectrum", "i8"), ("mass", "f8"), ("slack", "f8"), ("lead", "f8"), ("merit", "f8")]
)
_PAIR = np.dtype([("shift", "f8"), ("width", "f8"), ("weight", "f8")])


@inner
def whole_mass(mass: float) -> int:
    """The nominal mass of a string of residues."""
    return int(mass * (1 / PEPTIDE_DALTON) + 0.5)


@inner
def isotope_error(peaks: Record, mass: float) -> int:
    """How many isotopes above a peptide of this residue mass the precursor was picked.

    What a wide window holds is no isotope error.
    """
    error = peaks.mass - mass
    nearest = math.floor(error / ISOTOPE_STEP + 0.5)
    tried = min(max(nearest, peaks.least_isotope), peaks.most_isotope)
    wide = peaks.precursor_window >= WIDE_PRECURSOR
    return 0 if wide and (abs(error) <= peaks.precursor_window or tried != nearest) else tried


@inner
def isotope_rarity(isotopes: int) -> int:
    """A precursor one isotope too low is about as rare as one that is two too high."""
    return isotopes if isotopes >= 0 else 1 - isotopes


@inner
def precursor_error(peaks: Record, mass: float) -> float:
    """Observed less calculated mass, isotope errors apart, in units of the precursor window."""
    return (peaks.mass - mass - isotope_error(peaks, mass) * ISOTOPE_STEP) / peaks.precursor_window


@inner
def _find_pairs(peaks: Record, pair_offset: float, pairs: Array) -> int:
    """List the strong peak pairs that sum to about the precursor, by the shift they imply."""
    reach = (
        peaks.precursor_window + max(peaks.most_isotope, -peaks.least_isotope) * ISOTOPE_STEP + 0.5
    )
    count = 0
    for i in range(1, peaks.count + 1):
        if (
            peaks.rank[i] > _STRONG
            or peaks.isotope[i] > LIKE_ITS_PARENT
            or peaks.satellite[i] == PRECURSOR_PEAK
        ):
            continue
        rest = peaks.mass + pair_offset - (peaks.mz[i] - PROTON)
        for z in range(1, 3 if peaks.charge > 2 else 2):
            low = (rest - reach) / z + PROTON
            j = np.int64(peaks.first_from[min(max(int(low), 0), MAX_MZ)])
            while peaks.mz[j] < low + 2 * reach / z and count < _MAX_PAIRS:
                fits = peaks.mz[j] >= low and peaks.ion_charge[j] in (0, z) and (z > 1 or j > i)
                if fits and peaks.rank[j] <= _STRONG and peaks.isotope[j] <= LIKE_ITS_PARENT:
                    pair = pairs[count]
                    pair.shift = (peaks.mz[j] - PROTON) * z - rest
                    pair.width = math.hypot(
                        window(peaks, peaks.mz[i]), z * window(peaks, peaks.mz[j])
                    )
                    pair.weight = 1 / (
                        (1 + peaks.rank[i] / _HALF_WEIGHT) * (1 + peaks.rank[j] / _HALF_WEIGHT)
                    )
                    count += 1
                j += 1
    return count


@inner
def _agreement(pair: Record, shift: float) -> float:
    return pair.weight * max(1 - ((pair.shift - shift) / (0.8 * pair.width)) ** 2, 0.0)


@inner
def _refine(peaks: Record, pairs: Array, count: int, shift: float, trial: Record) -> None:
    """Average the precursor with the pairs around a shift, each by its precision."""
    allowed = peaks.precursor_window
    stated = -isotope_error(peaks, peaks.mass + shift) * ISOTOPE_STEP
    precision, total = allowed**-2, stated * allowed**-2
    for p in range(count):
        weight = 1.5 * _agreement(pairs[p], shift) / pairs[p].width ** 2
        precision += weight
        total += weight * pairs[p].shift
    floor = min(allowed, 0.7 * window(peaks, peaks.mass))
    trial.mass = peaks.mass + min(max(total / precision, stated - allowed), stated + allowed)
    trial.slack = max(1.15 * precision**-0.5, floor)
    if trial.slack > WIDE_PRECURSOR:  # no pair pins it down: take the nearest peptide-like mass
        trial.mass, trial.slack = (
            round((peaks.mass + shift) / PEPTIDE_DALTON) * PEPTIDE_DALTON,
            WIDE_PRECURSOR,
        )


# A guess's merit is the weight of its pairs, less these. In a trap, isotope peaks pair up as well.
_PER_WINDOW, _PER_WIDE_WINDOW, _PER_ISOTOPE, _PER_ISOTOPE_IN_TRAP = 0.3, 1.5, 0.08, 0.43
_EASILY_MISSED = 1700.0  # Da; above this an isotope error costs less, as the first is the weaker
_TOO_LOW = 0.35  # what a precursor picked below the first isotope costs besides
# A further guess is tried if it has this share of the first one's merit, less an allowance.
_SHARE, _ALLOWANCE, _WIDE_SHARE, _WIDE_ALLOWANCE = 0.4, 0.12, 0.5, 0.4
_SAME_GUESS = 0.6  # Da
_UNOPPOSED = 4.0  # the lead of an only guess


@inner
def _list_guesses(peaks: Record, pairs: Array, count: int, shifts: Array, merits: Array) -> int:
    """The shifts from the precursor that pairs or whole isotopes suggest, with their merits."""
    per_window = _PER_WIDE_WINDOW if peaks.precursor_window >= WIDE_PRECURSOR else _PER_WINDOW
    per_isotope = _PER_ISOTOPE_IN_TRAP if low_resolution(peaks) else _PER_ISOTOPE
    per_isotope *= min((_EASILY_MISSED / peaks.mass) ** 2, 1.0)
    found = 0
    for k in range(count + 2 * _WHOLE_DALTONS + 1):
        shift = pairs[k].shift if k < count else (k - count - _WHOLE_DALTONS) * ISOTOPE_STEP
        error = precursor_error(peaks, peaks.mass + shift)
        if abs(error) <= 1:
            isotopes = isotope_error(peaks, peaks.mass + shift)
            merit = -per_window * error**2 - abs(isotopes) * per_isotope - _TOO_LOW * (isotopes < 0)
            for p in range(count):
                merit += _agreement(pairs[p], shift)
            shifts[found], merits[found] = shift, merit
            found += 1
    return found


@kernel
def propose_masses(spectra: Array, pair_offset: float, most: int) -> Array:
    """Up to `most` TRIAL records for each spectrum.

    A narrow precursor is always tried as stated, and at other isotopes where pairs point there or
    nowhere. In a wide window, the best-supported masses are tried.
    """
    trials, pairs = np.empty(len(spectra) * most, TRIAL), np.empty(_MAX_PAIRS, _PAIR)
    shifts, merits = np.empty((2, _MAX_PAIRS + 2 * _WHOLE_DALTONS + 1))
    made = 0
    for s in range(len(spectra)):
        peaks, start = spectra[s], made
        count, allowed = _find_pairs(peaks, pair_offset, pairs), peaks.precursor_window
        wide, guesses = (
            allowed >= WIDE_PRECURSOR,
            _list_guesses(peaks, pairs, count, shifts, merits),
        )
        first = least = 0.0
        for attempt in range(most):
            best = -1
            for k in range(guesses):
                allowed_first = wide or abs(shifts[k]) <= allowed
                if (attempt > 0 or allowed_first) and (best < 0 or merits[k] > merits[best]):
                    best = k
            if best < 0 or (attempt > 0 and merits[best] < least):
                break
            if attempt == 0:
                first = merits[best]
                least = (
                    _WIDE_SHARE * first - _WIDE_ALLOWANCE if wide else _SHARE * first - _ALLOWANCE
                )
            trials[made].spectrum, trials[made].lead = (
                s,
                merits[best] - first if attempt else _UNOPPOSED,
            )
            if attempt == 1:
                trials[start].lead = first - merits[best]
            trials[made].merit = merits[best]
            _refine(peaks, pairs, count, shifts[best], trials[made])
            made += 1
            for k in range(guesses):
                if abs(shifts[k] - shifts[best]) < _SAME_GUESS:
                    merits[k] = -1e9
        if made > start:
            peaks.progress.lead_over_other_masses = code(128 + 10 * trials[start].lead)
    return trials[:made]


# Beside another charge with more pairs, a charge gets one trial under the first share of that one's
# merit, and none under the second share less the allowance.
_ONE_TRIAL, _NO_TRIAL, _NO_TRIAL_ALLOWANCE = 0.5, 0.3, 0.3


@kernel
def choose_trials(spectra: Array, guesses: Array, rival_charges: Array, margin: float) -> Array:
    """The guesses that are worth a graph. A query left with none is settled.

    Another isotope must be within `margin` of the first. Each row of `rival_charges` is two queries
    of one spectrum.
    """
    merits, rivals = np.full(len(spectra), -1e9), np.full(len(spectra), -1e9)
    for guess in guesses:
        merits[guess.spectrum] = max(merits[guess.spectrum], guess.merit)
    for k in range(len(rival_charges)):
        own, other = rival_charges[k, 0], rival_charges[k, 1]
        rivals[own] = max(rivals[own], merits[other])
    trials, n = np.empty(len(guesses), TRIAL), 0
    for k in range(len(guesses)):
        s = guesses[k].spectrum
        close = spectra[s].precursor_window >= WIDE_PRECURSOR or guesses[k].lead > -margin
        further = k > 0 and guesses[k - 1].spectrum == s
        if merits[s] < _NO_TRIAL * rivals[s] - _NO_TRIAL_ALLOWANCE:
            spectra[s].settled = 1
        elif not further or (close and merits[s] >= _ONE_TRIAL * rivals[s]):
            trials[n], n = guesses[k], n + 1
    return trials[:n]
