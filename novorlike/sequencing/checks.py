"""Which spectra can be sequenced, and at which charges."""

import math

from novorlike.chemistry.masses import neutral_mass
from novorlike.spectra.spectrum import Spectrum

MAX_CHARGE = 6
MIN_MASS, MAX_MASS = 130.0, 6500.0
MIN_PEAKS = 3


def usable_charges(spectrum: Spectrum) -> tuple[int, ...]:
    """The stated charges that give a mass in range; with none stated, those the peaks allow."""
    charges = spectrum.charges
    if not charges:
        # Fragments lie below the precursor's singly charged m/z; a twentieth may be noise.
        def beyond(charge: int) -> float:
            heavier = spectrum.mz > spectrum.precursor_mz * charge + 4
            return spectrum.intensity[heavier].sum() / spectrum.intensity.sum()

        lowest = next((z for z in range(1, MAX_CHARGE) if beyond(z) < 0.05), MAX_CHARGE)
        charges = tuple(range(lowest, min(max(lowest + 1, 4), MAX_CHARGE) + 1))
    return tuple(
        z
        for z in dict.fromkeys(charges)
        if 1 <= z <= MAX_CHARGE and MIN_MASS <= neutral_mass(spectrum.precursor_mz, z) <= MAX_MASS
    )


def why_unusable(spectrum: Spectrum) -> str:
    """The status of a spectrum that cannot be sequenced; empty if it can."""
    if spectrum.problem:
        return spectrum.problem
    if spectrum.mz.ndim != 1 or spectrum.mz.shape != spectrum.intensity.shape:
        return "m/z and intensity differ in length"
    if not (math.isfinite(spectrum.precursor_mz) and spectrum.precursor_mz > 0):
        return "no precursor m/z"
    if not math.isfinite(spectrum.mz.sum() + spectrum.intensity.sum()):
        return "peaks are not finite numbers"
    if (spectrum.intensity > 0).sum() < MIN_PEAKS:
        return "too few peaks" if len(spectrum.mz) else "no peaks"
    if spectrum.charges and not any(1 <= z <= MAX_CHARGE for z in spectrum.charges):
        return f"charge outside 1 to {MAX_CHARGE}"
    if not usable_charges(spectrum):
        return f"precursor mass outside {MIN_MASS:g} to {MAX_MASS:g} Da"
    return ""
