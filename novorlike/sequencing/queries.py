"""Queries, and the records of conditioned peaks with which the pipeline begins."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from novorlike.chemistry.ions import ACTIVATIONS, Activation
from novorlike.chemistry.masses import ISOTOPE_STEP, WATER, neutral_mass
from novorlike.errors import InputError
from novorlike.features.tables import Tables
from novorlike.jit import Array
from novorlike.spectra.calibration import Calibration
from novorlike.spectra.numeric import Records
from novorlike.spectra.peaks import PEAKS, condition
from novorlike.spectra.spectrum import Spectrum


class Query(NamedTuple):
    """A spectrum at one precursor charge, with what is known of its instrument."""

    spectrum: Spectrum
    charge: int
    activation: Activation
    calibration: Calibration


def rival_charges(queries: Sequence[Query]) -> Array:
    """Every ordered pair of queries that are of one spectrum."""
    places: dict[Spectrum, list[int]] = {}
    for q, query in enumerate(queries):
        places.setdefault(query.spectrum, []).append(q)
    pairs = [
        (a, b)
        for own in places.values()
        for a, b in itertools.permutations(own, 2)
        if queries[a].charge != queries[b].charge
    ]
    return np.array(pairs, np.int64).reshape(-1, 2)


_GIVEN = [
    *("mass", "charge", "activation", "usual_isotope", "least_isotope", "most_isotope"),
    *("precursor_window", "precursor_limit", "window_base", "window_slope"),
    *("shift_base", "shift_slope"),
]


def _given(query: Query) -> tuple[float, ...]:
    """The values of the `_GIVEN` fields. What a kernel could not index by stops here."""
    spectrum, charge, activation, calibration = query
    mass = neutral_mass(calibration.correct_precursor(spectrum.precursor_mz), charge)
    if not (charge > 0 and 0 < mass < math.inf and len(spectrum.mz) == len(spectrum.intensity)):
        raise InputError(
            f"Spectrum {spectrum.title or spectrum.index} cannot be read at charge {charge}. "
            "Give a positive charge and precursor m/z, and an intensity for each m/z."
        )
    usual, (least, most) = calibration.usual_isotope, calibration.isotope_errors
    return (
        *(mass - WATER - usual * ISOTOPE_STEP, charge, ACTIVATIONS.index(activation)),
        *(usual, least - usual, most - usual),
        *(calibration.precursor_window(mass), calibration.precursor_limit),
        *calibration.fragment_width,
        *calibration.fragment_offset,
    )


def condition_queries(queries: Sequence[Query], tables: Tables) -> Records:
    """A complete PEAKS record for each query."""
    spectra = np.zeros(len(queries), PEAKS)
    columns = np.array([*map(_given, queries)]).T
    for name, column in zip(_GIVEN, columns, strict=True):
        spectra[name] = column
    spectra["traits"]["enzyme_leaves_basic_end"] = tables.leaves_basic_end
    condition(
        spectra,
        mz=np.concatenate([query.spectrum.mz for query in queries], dtype=np.float64),
        intensity=np.concatenate([query.spectrum.intensity for query in queries], dtype=np.float64),
        starts=np.cumsum([0] + [len(query.spectrum.mz) for query in queries]),
        steps=tables.steps,
        basic_y1=tables.basic_y1,
        labile_loss=tables.labile_loss,
    )
    return spectra
