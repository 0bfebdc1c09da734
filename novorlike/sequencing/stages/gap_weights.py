"""The weights of the score by which gaps are filled. The score is linear in them."""

import numpy as np

from novorlike.chemistry.ions import ION_ROLES, MAIN_IONS
from novorlike.chemistry.masses import LETTERS
from novorlike.features.layout import feature_names

# What a peak is worth to a cleavage that reads it as one of the main ions.
_PEAK = np.dtype(
    [
        ("found", "f4"),
        ("weight", "f4"),
        ("site", "f4"),  # the evidence of its site
        ("belief", "f4"),  # that site's probability in the graph
        ("contested", "f4"),  # the same for its likeliest reading as another ion
    ]
)
# What a residue gains from the strength of a cleavage beside it, by letter.
_FLANK = np.dtype([("suffix", "f4", len(LETTERS)), ("prefix", "f4", len(LETTERS))])
GAP_WEIGHTS = np.dtype(
    [
        ("prior", "f4"),
        ("enzyme", "f4"),
        ("modification", "f4"),
        ("immonium", "f4"),
        ("misfit", "f4"),  # of the string's mass, in squared windows
        ("cleavage", "f4"),  # a toll, since a longer string has more chances to meet a peak
        ("strongest", "f4"),  # the evidence of a cleavage's better side
        ("unseen", "f4"),  # a cleavage with next to none
        ("error", "f4"),  # of each of its peaks, in squared windows
        ("ion", _PEAK, MAIN_IONS),
        ("ion_spare_proton", _PEAK, MAIN_IONS),  # added from charge 3 up
        ("letter", "f4", len(LETTERS)),
        ("opening", "f4", len(LETTERS)),  # added at the N-terminus
        ("left", _FLANK),
        ("right", _FLANK),
    ]
)
GAP_WEIGHT_NAMES = feature_names(
    GAP_WEIGHTS,
    {MAIN_IONS: tuple(role.name for role in ION_ROLES[:MAIN_IONS]), len(LETTERS): tuple(LETTERS)},
)

# Where fitting starts, and what a model file of format 1 is read with.
_untrained = np.zeros(1, GAP_WEIGHTS)
_untrained[["prior", "enzyme", "modification", "immonium", "strongest"]] = 1
_untrained[["misfit", "cleavage"]] = -3, -0.5
UNTRAINED_GAP_WEIGHTS = _untrained.view(np.float32)
