"""Proposing a run's sure peptides to the other spectra of their mass."""

from collections.abc import Sequence

import numpy as np

from novorlike.chemistry.masses import ISOTOPE_STEP, WATER
from novorlike.jit import Array, inner, kernel
from novorlike.runs.rescoring.knowledge import SurePeptides
from novorlike.sequencing.caller import Caller
from novorlike.sequencing.effort import GRAPH_ONLY
from novorlike.sequencing.pipeline import Pipeline
from novorlike.sequencing.readings import (
    READING,
    RESIDUE,
    Readings,
    judge_picks,
    masses_of,
    stretches,
)
from novorlike.spectra.calibration import Calibration
from novorlike.spectra.precursor import WIDE_PRECURSOR, whole_mass
from novorlike.spectra.spectrum import Spectrum

_SETTLED = 0.97  # a spectrum with a candidate this probable gets no proposal
# A peptide is scored only if the spectrum's own candidates have this many of its cleavages.
_FEWEST_SHARED, _LEAST_SHARE = 4, 0.4
_MOST, _MOST_TRIED = 2, 400  # for one spectrum
_RIVALS = 4  # of its own candidates, among which a proposal is judged
_HOPELESS = 16.0  # this far behind the best of them, it is dropped
_WHOLE_MASSES = 6700


@inner
def _is_listed(
    sure: SurePeptides, p: int, residues: Array, firsts: Array, start: int, stop: int
) -> bool:
    size = sure.firsts[p + 1] - sure.firsts[p]
    for c in range(start, stop):
        same = firsts[c + 1] - firsts[c] == size
        for k in range(size if same else 0):
            same &= residues[firsts[c] + k].token == sure.tokens[sure.firsts[p] + k]
        if same:
            return True
    return False


@inner
def _whole(mass: float) -> int:
    return min(max(whole_mass(mass), 0), _WHOLE_MASSES - 1)


@kernel
def _shared_cleavages(
    sure: SurePeptides,
    masses: Array,
    candidates: Array,
    residues: Array,
    firsts: Array,
    asked: Array,
) -> Array:
    """(candidate, sure peptide, cleavages shared) for the peptides worth scoring.

    A row of `asked` gives a range of one spectrum's candidates, and a range of sure peptides.
    """
    found, count = np.empty((len(asked) * 8, 3), np.int64), 0
    marks = np.zeros((2, _WHOLE_MASSES), np.int64)  # of the prefixes and suffixes that they have
    for a in range(len(asked)):
        start, stop, low, high = asked[a, 0], asked[a, 1], asked[a, 2], asked[a, 3]
        for c in range(start, stop):
            prefix = 0.0
            for k in range(firsts[c], firsts[c + 1] - 1):
                prefix += masses[residues[k].token]
                marks[0, _whole(prefix)] = marks[1, _whole(candidates[c].mass - prefix)] = a + 1
        room = count + 8
        for p in range(low, min(high, low + _MOST_TRIED)):
            prefix, shared, cuts = 0.0, 0, sure.firsts[p + 1] - sure.firsts[p] - 1
            for k in range(cuts):
                prefix += masses[sure.tokens[sure.firsts[p] + k]]
                shared += (
                    marks[0, _whole(prefix)] > a or marks[1, _whole(sure.masses[p] - prefix)] > a
                )
            enough = shared >= max(_FEWEST_SHARED, _LEAST_SHARE * cuts) and count < room
            if enough and not _is_listed(sure, p, residues, firsts, start, stop):
                found[count, 0], found[count, 1], found[count, 2] = start, p, shared
                count += 1
    return found[:count]


def _worth_scoring(
    readings: Readings, sure: SurePeptides, masses: Array, calibrations: Sequence[Calibration]
) -> dict[int, list[int]]:
    """Sure peptides, by the place of the best candidate of the spectrum that they are for."""
    own = readings.candidates
    starts = np.flatnonzero(np.diff(own["spectrum"], prepend=-1))
    stops = np.r_[starts[1:], len(own)]
    open_ = own["probability"][starts] < _SETTLED
    starts, stops = starts[open_], stops[open_]
    best, asked = own[starts], []
    stated = (
        best["mass"] + best["ppm"] * 1e-6 * (best["mass"] + WATER) + best["isotope"] * ISOTOPE_STEP
    )
    for start, stop, s, mass in zip(
        starts.tolist(), stops.tolist(), best["spectrum"].tolist(), stated.tolist(), strict=True
    ):
        calibration = calibrations[s]
        window, usual = calibration.precursor_window(mass), calibration.usual_isotope
        most = 0 if window >= WIDE_PRECURSOR else calibration.isotope_errors[1]
        for isotopes in range(min(usual, 0), max(most, usual) + 1):
            centre = mass - isotopes * ISOTOPE_STEP
            asked.append((start, stop, centre - window, centre + window))
    table = np.array(asked).reshape(-1, 4)
    ranges = np.c_[table[:, :2].astype(np.int64), np.searchsorted(sure.masses, table[:, 2:])]
    ranges = np.ascontiguousarray(ranges[ranges[:, 3] > ranges[:, 2]])
    found = _shared_cleavages(sure, masses, own, readings.residues, readings.firsts, ranges)
    chosen: dict[int, list[int]] = {}
    promise = found[:, 2] + 3 * sure.probabilities[found[:, 1]]
    for start, p, _ in found[np.argsort(-promise, kind="stable")].tolist():
        if len(chosen.setdefault(start, [])) < _MOST:
            chosen[start].append(p)
    return dict(sorted(chosen.items()))


def _proposed(sure: SurePeptides, which: Array) -> Readings:
    """Some sure peptides as readings, of which only the residues are known."""
    own = np.zeros(len(which), READING)
    own["length"] = lengths = sure.firsts[which + 1] - sure.firsts[which]
    residues = np.zeros(lengths.sum(), RESIDUE)
    residues["token"] = sure.tokens[stretches(sure.firsts, which)]
    return Readings(own, residues)


def _add(pipeline: Pipeline, queries: Array, readings: Readings) -> Array:
    tokens = readings.residues["token"].copy()
    masses = pipeline.tables.array[0]["mass"][tokens]
    return pipeline.add_residues(queries, tokens, masses, readings.firsts)


def _judged(
    pipeline: Pipeline, readings: Readings, starts: Array, queries: Array, proposed: Readings
) -> Readings:
    """Proposals for some queries, judged among each one's candidates from its `starts` on."""
    own, rivals = readings.candidates, starts[:, None] + np.arange(_RIVALS)
    alike = rivals < len(own)
    for field in ("spectrum", "charge"):
        alike &= own[field].take(rivals, mode="clip") == own[field][starts, None]
    owners, ranks = np.nonzero(alike)
    leaders = _add(pipeline, owners.copy(), readings.taken(rivals[alike]))[ranks == 0]
    picks = pipeline.picks(queries, _add(pipeline, queries, proposed))
    pipeline.score()
    pipeline.hold_duels(_RIVALS + _MOST)
    judged, best = judge_picks(pipeline, picks, own["spectrum"][starts]), own[starts[queries]]
    new = judged.candidates
    behind = pipeline.pool["score"][queries, leaders[queries]] - new["merit"]
    new["merit"], new["proposed"] = best["merit"] - behind, 1
    # Judged among few rivals, it may be no likelier than its merit makes it beside the best.
    ceiling = np.minimum(best["probability"] * np.exp(-np.maximum(behind, -20)), 0.5)
    new["probability"] = np.minimum(new["probability"], ceiling).round(6)
    return judged.taken(np.flatnonzero(behind < _HOPELESS))


def with_proposals(
    readings: Readings,
    sure: SurePeptides,
    caller: Caller,
    spectra: Sequence[Spectrum],
    calibrations: Sequence[Calibration],
) -> Readings:
    """A batch's ranked candidates, each spectrum's followed by sure peptides that may fit it."""
    masses, own = masses_of(caller.tokens), readings.candidates
    chosen = _worth_scoring(readings, sure, masses, calibrations)
    if not chosen:
        return readings
    starts = np.array(list(chosen))
    places, charges = own["spectrum"][starts], own["charge"][starts].tolist()
    some = [spectra[s] for s in places], [calibrations[s] for s in places]
    parts = [readings]
    for pipeline, owners in caller.groups(*some, GRAPH_ONLY, charges):
        asked = [(q, p) for q, start in enumerate(starts[owners].tolist()) for p in chosen[start]]
        queries, which = np.array(asked).T.copy()
        parts.append(_judged(pipeline, readings, starts[owners], queries, _proposed(sure, which)))
    joined = Readings.joined(parts)
    return joined.taken(np.argsort(joined.candidates["spectrum"], kind="stable"))
