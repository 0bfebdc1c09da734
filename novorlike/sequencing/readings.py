"""A batch's judged candidates as flat arrays, from which calls are made only when wanted."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from novorlike.chemistry.alphabet import Token, spell
from novorlike.chemistry.masses import ISOTOPE_STEP, WATER
from novorlike.chemistry.peptide import Peptide
from novorlike.evaluation.matching import RESIDUE_TOLERANCE
from novorlike.jit import Array, kernel
from novorlike.sequencing.calls import OK, Call, Candidate
from novorlike.sequencing.checks import MAX_CHARGE
from novorlike.sequencing.pipeline import Pipeline
from novorlike.sequencing.statements import DOUBT, LEAST_SCORE, mark_residues, state
from novorlike.spectra.numeric import Records
from novorlike.spectra.precursor import isotope_error
from novorlike.spectra.spectrum import Spectrum

NO_FIT = "no peptide fits the precursor"

# A judged candidate. Its residues follow those of the one before.
READING = np.dtype(
    [
        ("spectrum", "i4"),  # position in the batch
        ("charge", "i1"),
        ("isotope", "i1"),
        ("length", "i1"),
        ("proposed", "i1"),  # by another spectrum of the run
        ("mass", "f8"),  # of its residues
        ("ppm", "f8"),
        ("probability", "f8"),
        ("score", "f8"),  # the mass-weighted mean of its residues' probabilities
        ("merit", "f8"),  # the ranking trees' score
    ]
)
RESIDUE = np.dtype([("token", "u1"), ("probability", "f4")])

_REPORTED = ["length", "charge", "score", "probability", "ppm", "isotope"]
_NEARLY_SURE = 0.9999


@kernel
def _never_rising(values: Array, groups: Array) -> Array:
    """Each value, or the least before it in its run of equal `groups`."""
    values = values.copy()
    for k in range(1, len(values)):
        if groups[k] == groups[k - 1]:
            values[k] = min(values[k], values[k - 1])
    return values


@kernel
def _with_twins(own: Array, residues: Array, firsts: Array, masses: Array) -> Array:
    """Each candidate's probability plus those of its twins.

    Twins differ only in residues that count as alike, such as K and Q, so are right together.
    """
    totals, start = np.zeros(len(own)), 0
    for c in range(len(own)):
        start = start if own[c].spectrum == own[start].spectrum else c
        totals[c] = own[c].probability
        for other in range(start, c):
            k, n = 0, own[c].length
            while k < n == own[other].length:
                one, another = residues[firsts[c] + k].token, residues[firsts[other] + k].token
                if abs(masses[one] - masses[another]) >= RESIDUE_TOLERANCE:
                    break
                k += 1
            if k == n:
                totals[c] += own[other].probability
                totals[other] += own[c].probability
    return totals


@kernel
def _normalise(own: Array, with_twins: Array) -> None:
    start, sums = 0, np.zeros(MAX_CHARGE + 1)  # by charge
    while start < len(own):
        stop, total = start, 1.0
        while stop < len(own) and own[stop].spectrum == own[start].spectrum:
            own[stop].probability *= own[stop].probability / (with_twins[stop] + 1e-12)
            sums[own[stop].charge] += own[stop].probability
            stop += 1
        for z in range(len(sums)):
            total += sums[z] / (1 - min(sums[z], _NEARLY_SURE))
        for c in range(start, stop):
            kept = min(1 / (1 - min(sums[own[c].charge], _NEARLY_SURE)) / total, 1.0)
            own[c].probability = np.rint(1e6 * kept * own[c].probability) / 1e6
        for z in range(len(sums)):
            sums[z] = 0
        start = stop


def stretches(firsts: Array, which: Array) -> Array:
    """The places of the residues of some peptides, each of which begins at its `firsts`."""
    lengths = firsts[which + 1] - firsts[which]
    starts = np.repeat(firsts[which] - (np.cumsum(lengths) - lengths), lengths)
    return starts + np.arange(len(starts))


def masses_of(tokens: Sequence[Token]) -> Array:
    """The tokens' masses, for kernels."""
    return np.array([token.mass for token in tokens])


class Readings(NamedTuple):
    """Candidates, and their residues end to end."""

    candidates: Records
    residues: Records

    @property
    def firsts(self) -> Array:
        """Where each candidate's residues begin, and then where the last one's end."""
        firsts = np.zeros(len(self.candidates) + 1, np.int64)
        self.candidates["length"].cumsum(out=firsts[1:])
        return firsts

    @classmethod
    def joined(cls, parts: Sequence["Readings"]) -> "Readings":
        """Several as one."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([np.empty(0, READING), *(part.candidates for part in parts)]),
            np.concatenate([np.empty(0, RESIDUE), *(part.residues for part in parts)]),
        )

    def taken(self, which: Array) -> "Readings":
        """Some of the candidates, in the order given."""
        return Readings(self.candidates[which], self.residues[stretches(self.firsts, which)])

    def leading(self, top: int) -> Array:
        """The places of the candidates by spectrum, each one's best first and `top` at most.

        Merit orders those of one charge. Charges are compared by probability plus score, so that
        where no peptide is likely the one with most right comes first.
        """
        own = self.candidates
        order = np.lexsort((-own["merit"], own["charge"], own["spectrum"]))
        owners, charges = own["spectrum"][order], own["charge"][order]
        queries = owners * 128 + charges
        if ((owners[1:] == owners[:-1]) & (queries[1:] != queries[:-1])).any():
            standing = _never_rising((own["probability"] + own["score"])[order], queries)
            order = order[np.lexsort((-standing, owners))]
        return order[np.arange(len(order)) - np.searchsorted(owners, owners) < top]

    def ranked(self) -> "Readings":
        """All the candidates in the order of `leading`."""
        return self.taken(self.leading(len(self.candidates)))

    def with_twins(self, masses: Array) -> Array:
        """The probability that each candidate is right, given the tokens' masses."""
        return _with_twins(self.candidates, self.residues, self.firsts, masses)

    def normalise(self, masses: Array) -> None:
        """Make the candidates of a spectrum, at all its charges, exclude each other.

        Twins, each judged as likely as all of them together, then share that probability.
        """
        _normalise(self.candidates, self.with_twins(masses))

    def _candidates(
        self, which: Array, written: Iterable[tuple[Peptide, str | None]]
    ) -> list[Candidate]:
        own, firsts = self.candidates[which], self.firsts[which].tolist()
        scores = self.residues["probability"].astype(float).round(6)
        found = []
        for (n, charge, score, probability, ppm, isotope), first, (peptide, statement) in zip(
            own[_REPORTED].tolist(), firsts, written, strict=True
        ):
            each = tuple(scores[first : first + n].tolist())
            found.append(
                Candidate(peptide, charge, each, score, probability, ppm, isotope, statement)
            )
        return found

    def as_candidates(self, which: Array, tokens: Sequence[Token]) -> list[Candidate]:
        """Some of the candidates as objects."""
        own, firsts, masses = self.candidates, self.firsts, masses_of(tokens)
        marks = mark_residues(own, self.residues, firsts, which, masses, DOUBT).tobytes()
        numbers, written = self.residues["token"].tobytes(), []
        for start, stop, score in zip(
            firsts[which].tolist(),
            firsts[which + 1].tolist(),
            own["score"][which].tolist(),
            strict=True,
        ):
            chain = [tokens[t] for t in numbers[start:stop]]
            statement = state(chain, marks[start:stop]) if score >= LEAST_SCORE else None
            written.append((spell(chain), statement))
        return self._candidates(which, written)

    def as_given(self, peptides: Sequence[Peptide]) -> list[Candidate]:
        """All the candidates as objects, where their peptides are known."""
        return self._candidates(np.arange(len(peptides)), [(each, None) for each in peptides])


class BatchReadings(NamedTuple):
    """All that sequencing says of a batch, without its spectra."""

    readings: Readings
    faults: list[str]  # for each spectrum: why it cannot be sequenced, if it cannot
    models: list[str]

    @classmethod
    def joined(cls, batches: Sequence["BatchReadings"]) -> "BatchReadings":
        """Consecutive batches as one."""
        parts, faults, models = [], list[str](), list[str]()
        for batch in batches:
            own = batch.readings.candidates.copy()
            own["spectrum"] += len(faults)
            parts.append(Readings(own, batch.readings.residues))
            faults += batch.faults
            models += batch.models
        return cls(Readings.joined(parts), faults, models)

    def calls(self, spectra: Sequence[Spectrum], tokens: Sequence[Token], top: int) -> list[Call]:
        """A call for each spectrum."""
        best, own = self.readings.leading(top), self.readings.candidates.copy()
        owners, residues = own["spectrum"][best], self.readings.residues
        if len(own):
            weakest = np.minimum.reduceat(residues["probability"], self.readings.firsts[:-1])
            whole = self.readings.with_twins(masses_of(tokens))
            own["probability"] = np.minimum(whole, weakest).round(6)
        # Of two close candidates, the ranking trees tell the likelier better than the confidences.
        own["probability"][best] = _never_rising(own["probability"][best], owners)
        candidates = Readings(own, residues).as_candidates(best, tokens)
        ends = np.searchsorted(owners, np.arange(len(spectra) + 1)).tolist()
        return [
            Call(
                spectrum,
                tuple(candidates[start:stop]),
                OK if stop > start else fault or NO_FIT,
                model,
            )
            for spectrum, fault, model, start, stop in zip(
                spectra, self.faults, self.models, ends, ends[1:], strict=False
            )
        ]


@kernel
def _copy_picks(
    spectra: Array, pool: Array, picks: Array, probabilities: Array, own: Array, residues: Array
) -> None:
    for p in range(len(picks)):
        s, first, reading = picks[p].spectrum, picks[p].first, own[p]
        peaks, candidate, weighted = spectra[s], pool[s, picks[p].candidate], 0.0
        for k in range(candidate.length):
            residue = residues[first + k]
            residue.token, residue.probability = candidate.token[k], probabilities[first + k]
            weighted += (candidate.prefix[k + 1] - candidate.prefix[k]) * probabilities[first + k]
        mass = candidate.prefix[candidate.length]
        isotopes = isotope_error(peaks, mass)
        reading.charge, reading.isotope = peaks.charge, isotopes + peaks.usual_isotope
        reading.length, reading.mass = candidate.length, mass
        reading.ppm = (peaks.mass - mass - isotopes * ISOTOPE_STEP) / (mass + WATER) * 1e6
        reading.merit, reading.score = candidate.score, weighted / mass


def judge_picks(pipeline: Pipeline, picks: Records, owners: Array) -> Readings:
    """The confidences of some picks. `owners` gives each query's spectrum."""
    verdicts = pipeline.judge(picks)
    own, residues = np.zeros(len(picks), READING), np.empty(len(verdicts.residues), RESIDUE)
    _copy_picks(pipeline.spectra, pipeline.pool, picks, verdicts.residues, own, residues)
    own["spectrum"], own["probability"] = owners[picks["spectrum"]], verdicts.peptides
    return Readings(own, residues)
