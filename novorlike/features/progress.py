"""How the work on each query is going, for the trees that end it and that judge its result."""

import numpy as np

from novorlike.features.measures import ANGLE, SOLID
from novorlike.jit import Array, kernel
from novorlike.spectra.numeric import code


@kernel
def note_step(spectra: Array, pool: Array, counts: Array, rival_charges: Array) -> None:
    """Bring `progress` up to date. Each row of `rival_charges` is two queries of one spectrum."""
    fits, rival_fits = np.zeros(len(spectra)), np.zeros(len(spectra))
    for s in range(len(spectra)):
        peaks, progress, best = spectra[s], spectra[s].progress, 0
        for c in range(counts[s]):
            best = c if pool[s, c].score > pool[s, best].score else best
        if counts[s]:
            leader = pool[s, best]
            fits[s] = leader.measure[SOLID] + leader.measure[ANGLE]
            if not peaks.settled:
                stays = progress.steps > 0 and best == peaks.leader
                gain = 10 * (leader.score - peaks.leading_score) if progress.steps else 254.0
                progress.latest_gain = 0 if stays else code(gain + 1)
                progress.steps_led = (progress.steps_led + 1) * stays
                peaks.leader, peaks.leading_score = best, leader.score
        progress.steps += not peaks.settled
    for k in range(len(rival_charges)):
        own, other = rival_charges[k, 0], rival_charges[k, 1]
        rival_fits[own] = max(rival_fits[own], fits[other])
        spectra[own].progress.lead_over_other_charges = code(
            128 + 40 * (fits[own] - rival_fits[own])
        )
