"""Which spectra can be sequenced, and at which charges."""

import math

import numpy as np

from novorlike.chemistry.masses import neutral_mass
from novorlike.spectra.spectrum import Spectrum

MAX_CHARGE = 12
MIN_MASS, MAX_MASS = 130.0, 6500.0
MIN_PEAKS = 3

_HIGHEST_GUESS, _USUAL_HIGHEST = 6, 4  # charges, where none is stated
_ISOTOPES = 4  # Da by which a fragment's isotopes may pass the precursor
_STRAY, _CONTRADICTING = 0.05, 0.25  # shares of the signal that lie beyond the precursor's mass


def _lowest_charge(spectrum: Spectrum, start: int, allowed: float) -> int | None:
    """Fragments lie below the precursor's singly charged m/z, but for an `allowed` share."""
    if spectrum.mz.max() <= spectrum.precursor_mz * start + _ISOTOPES:
        return start
    signal = (spectrum.intensity / spectrum.intensity.max()) ** 2  # so noise counts for little
    for charge in range(start, _HIGHEST_GUESS + 1):
        heavier = spectrum.mz > spectrum.precursor_mz * charge + _ISOTOPES
        if signal[heavier].sum() < allowed * signal.sum():
            return charge
    return None


def usable_charges(spectrum: Spectrum, given: tuple[int, ...] = ()) -> tuple[int, ...]:
    """The charges to try that give a mass in range.

    Those `given` replace the file's. Where the file states none, or the peaks are too heavy for
    those that it states, the peaks decide.
    """
    charges = given or spectrum.charges
    if not charges:
        lowest = _lowest_charge(spectrum, 1, _STRAY) or _HIGHEST_GUESS
        charges = tuple(range(lowest, min(max(lowest + 1, _USUAL_HIGHEST), _HIGHEST_GUESS) + 1))
    elif not given and (highest := max(charges)) > 0:
        lowest = _lowest_charge(spectrum, highest, _CONTRADICTING) or highest
        charges += (lowest, lowest + 1) if lowest > highest else ()
    return tuple(
        z
        for z in dict.fromkeys(charges)
        if 1 <= z <= MAX_CHARGE and MIN_MASS <= neutral_mass(spectrum.precursor_mz, z) <= MAX_MASS
    )


def _fault(spectrum: Spectrum, charges: tuple[int, ...]) -> str:
    if spectrum.problem:
        return spectrum.problem
    if spectrum.mz.ndim != 1 or spectrum.mz.shape != spectrum.intensity.shape:
        return "m/z and intensity differ in length"
    if not (math.isfinite(spectrum.precursor_mz) and spectrum.precursor_mz > 0):
        return "no precursor m/z"
    if not math.isfinite(spectrum.mz.sum() + spectrum.intensity.sum()):
        return "peaks are not finite numbers"
    if np.count_nonzero(spectrum.intensity > 0) < MIN_PEAKS:
        return "too few peaks" if len(spectrum.mz) else "no peaks"
    if not charges and spectrum.charges and not any(1 <= z <= MAX_CHARGE for z in spectrum.charges):
        return f"charge outside 1 to {MAX_CHARGE}"
    return ""


def charges_to_try(spectrum: Spectrum, given: tuple[int, ...] = ()) -> tuple[int, ...]:
    """The usable charges of any spectrum: none if it has a fault."""
    return () if _fault(spectrum, given) else usable_charges(spectrum, given)


def why_unusable(spectrum: Spectrum, charges: tuple[int, ...] = ()) -> str:
    """The status of a spectrum that cannot be sequenced at any of `charges`; empty if it can."""
    if charges_to_try(spectrum, charges):
        return ""
    return _fault(spectrum, charges) or f"precursor mass outside {MIN_MASS:g} to {MAX_MASS:g} Da"
