"""The few database peptides that are worth the trees' attention for a spectrum."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from novorlike.chemistry.ions import Activation
from novorlike.chemistry.masses import ISOTOPE_STEP, WATER, neutral_mass
from novorlike.chemistry.peptide import Peptide
from novorlike.jit import Array
from novorlike.proteins.search.alignment import align
from novorlike.proteins.search.index import ProteinIndex, merged
from novorlike.proteins.search.screen import Limits, Peaks, peaks_of, screen, sites_of
from novorlike.proteins.search.shifts import Shift, locate, may_be_familiar, shifted
from novorlike.proteins.tags import best_tags
from novorlike.sequencing.calls import Candidate
from novorlike.spectra.calibration import Calibration
from novorlike.spectra.precursor import WIDE_PRECURSOR
from novorlike.spectra.spectrum import Spectrum

_TAGS = ((4, 24), (3, 12))  # lengths, and how many of each are looked up
_KEPT = 4  # unshifted peptides, and shifted ones, that the trees judge
_ALIGNED = (0, 5, 60, 60)  # peptides aligned, by the number of shifts allowed
_PLACES = 3  # residues on which the best peptide's shifts are tried
_SHIFT_COST = 8.0  # what a further shift must gain in the alignment
_LIKELY = 0.1  # of the best de novo candidate's probability
_FAR_BEHIND = 25.0  # a peptide that screens this much worse than another is not judged
_CLEAR_LEAD = 4.0  # over chance, below which a match's exact mass is of no interest
_BACKGROUND = 5  # the rank of the score that stands for a good match by chance


class Proposal(NamedTuple):
    """A database peptide for a spectrum."""

    peptide: Peptide  # as the FASTA spells it, with any shifts
    charge: int
    stretch: int
    lead: float  # its screening score, less that of a good match by chance
    shifts: tuple[Shift, ...] = ()


class _Screened(NamedTuple):
    peptide: Peptide
    stretch: int
    lead: float
    total: float


class Proposer:
    """Looks up one spectrum at one precursor charge."""

    def __init__(
        self,
        index: ProteinIndex,
        spectrum: Spectrum,
        charge: int,
        activation: Activation,
        calibration: Calibration,
    ) -> None:
        self._index, self._charge = index, charge
        self._peaks: Peaks = peaks_of(spectrum, charge, activation, calibration)
        mass = neutral_mass(calibration.correct_precursor(spectrum.precursor_mz), charge)
        self._total = mass - WATER
        self._isotopes = np.arange(
            min(calibration.usual_isotope, 0), calibration.isotope_errors[1] + 1
        )
        self._window = calibration.precursor_window(mass)
        self._tolerance = self._window * calibration.precursor_limit
        self._fragment_window = calibration.fragment_window(mass / 2)

    def proposals(self, de_novo: Sequence[Candidate]) -> list[Proposal]:
        """Peptides found by mass and by the tags of the de novo candidates at this charge."""
        index, shifts = self._index, self._index.options.shifts
        totals = self._total - ISOTOPE_STEP * self._isotopes
        stretches = index.by_mass(totals, self._tolerance)
        if index.needs_tags:
            tagged = self._by_tags(de_novo)
            stretches = stretches if index.complete else merged([stretches, tagged])
        plain = self._screen(stretches, totals, 0.0, _KEPT)
        found = [
            Proposal(item.peptide, self._charge, item.stretch, item.lead)
            for item in plain
            if not self._is_strained(item)
        ]
        if plain and plain[0].lead > _CLEAR_LEAD:
            found += self._in_place_of_isotopes(plain[0])
        if shifts:
            # A shift can make up for any isotope error, so only the commonest and those of likely
            # calls are tried.
            least = _LIKELY * max((each.probability or 0.0 for each in de_novo), default=0.0)
            likely = (each for each in de_novo if (each.probability or 0.0) >= least)
            errors = np.unique(
                [0, min(self._isotopes[-1], 1), *(each.isotope_error for each in likely)]
            )
            totals = self._total - ISOTOPE_STEP * errors
            best = self._screen(tagged, totals, index.options.max_shift, _ALIGNED[shifts])
            found += self._aligned(best, shifts)
        return found

    def _isotope_error(self, item: _Screened) -> int:
        """How many isotopes too high the precursor must be; a wide window cannot tell."""
        if self._window >= WIDE_PRECURSOR:
            return 0
        return round((self._total - item.total) / ISOTOPE_STEP)

    def _is_strained(self, item: _Screened) -> bool:
        """Whether it needs an isotope error and still misses the window.

        Such a peptide is mostly a relative of the right one, so decoys do not measure its risk.
        """
        if self._isotope_error(item) <= 0:
            return False
        return abs(item.total + WATER - item.peptide.mass) > self._window

    def _in_place_of_isotopes(self, item: _Screened) -> list[Proposal]:
        """The peptide with a familiar shift, where it otherwise needs an isotope error.

        Deamidation, for one, is 0.019 Da from an isotope step, which a window may well hold.
        """
        totals = (self._total - ISOTOPE_STEP * step for step in range(self._isotope_error(item)))
        peptide, fixed = item.peptide, self._index.forms.fixed
        readings = [
            item._replace(total=total)
            for total in totals
            if may_be_familiar(peptide, total + WATER - peptide.mass, self._window, fixed)
        ]
        return [found for found in self._aligned(readings, 1) if found.shifts[0].familiar]

    def _by_tags(self, de_novo: Sequence[Candidate]) -> Array:
        shifts, tolerance = self._index.options.shifts, self._fragment_window + self._window
        # Three residues with neither flank right would match a tenth of all peptides.
        parts = [
            self._index.by_tag(tag, tolerance, min(shifts, length - 2))
            for length, most in _TAGS
            for tag in best_tags(de_novo, length, most)
        ]
        return merged(parts)

    def _screen(
        self, stretches: Array, totals: Array, max_shift: float, most: int
    ) -> list[_Screened]:
        """The best stretches with distinct sequences."""
        index, levels = self._index, np.zeros(max(most, _BACKGROUND))
        limits = Limits(totals, self._tolerance, float(max_shift), index.options.max_mods)
        tables = index.forms.masses, index.forms.mod_counts
        found = screen(self._peaks, index.proteome.codes, stretches, tables, limits, levels)
        chance, best = float(levels[_BACKGROUND - 1]), dict[str, _Screened]()
        found = found[found["score"] >= max(levels[0] - _FAR_BEHIND, levels[-1])]
        for stretch, score, total, form in sorted(found.tolist(), key=lambda each: -each[1]):
            letters = index.letters(stretch)
            if (key := letters.replace("I", "L")) not in best and len(best) < most:
                peptide = index.forms.peptide(letters, form.tolist())
                best[key] = _Screened(peptide, stretch, score - chance, total)
        return list(best.values())

    def _aligned(self, screened: list[_Screened], most_shifts: int) -> Iterator[Proposal]:
        if not screened:
            return
        options, tolerance = self._index.options, self._fragment_window + self._window / 2
        fixed = self._index.forms.fixed
        sites = {
            t: sites_of(self._peaks, t, self._fragment_window) for t in {s.total for s in screened}
        }
        paths = []
        for item in screened:
            prefixes = np.cumsum([0, *item.peptide.residue_masses()])
            results = align(prefixes, *sites[item.total], tolerance, most_shifts)
            for limit, (score, steps) in enumerate(results, 1):
                if len(steps) == limit and all(abs(s[2]) <= options.max_shift for s in steps):
                    gain = score - results[0][0] - _SHIFT_COST * (limit - 1)
                    if gain >= 0:
                        paths.append((item.lead + gain, item, steps))
        paths.sort(key=lambda path: -path[0])
        for rank, (lead, item, steps) in enumerate(paths[:_KEPT]):
            error = self._window if len(steps) == 1 else tolerance
            places = [locate(item.peptide, *step, error, fixed)[:_PLACES] for step in steps]
            for shifts in itertools.islice(itertools.product(*places), 1 if rank else _PLACES):
                yield Proposal(
                    shifted(item.peptide, shifts), self._charge, item.stretch, lead, shifts
                )
