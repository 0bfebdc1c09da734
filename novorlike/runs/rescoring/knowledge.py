"""What a run's first calls say as a whole: its words, sure peptides, composition and gradient."""

from typing import Any, NamedTuple

import numpy as np

from novorlike.chemistry.masses import LETTERS
from novorlike.features.tables import UNKNOWN, Tables
from novorlike.jit import Array
from novorlike.runs.rescoring.words import new_words, note_words
from novorlike.sequencing.readings import Readings

FIRST, SECOND, MIDDLE, LAST = range(4)  # the places whose composition is counted apart

_PROPOSED_FROM, _LEARNT_FROM = 0.4, 0.6  # probabilities of a whole peptide
_MOST_PEPTIDES = 400_000  # beyond which only those already known are updated
_MOST_LEARNT = 50_000  # peptides that show composition and gradient; more would only cost memory
_SMOOTHING = (150, 150, 1500, 150)  # residues' worth of the usual composition, for each place
_FEWEST_TIMED, _LEAST_EXPLAINED = 80, 0.4  # peptides, and the share of their times' variance
_JUNK, _POOR, _SURE = 0.1, 0.4, 0.8  # two scores, and a probability
_USUAL_JUNK, _JUNK_SMOOTHING = 0.035, 30  # its share in whole runs, worth this many spectra

RUN = np.dtype(
    [
        ("clean", "f8"),  # near 1 in a run with no junk, 0 in one with the usual share or more
        ("poor_share", "f8"),
        ("sure_share", "f8"),
        ("isotope_share", "f8"),
        ("peptides", "f8"),
        ("composition", "f8", (4, len(LETTERS))),  # log ratios to what is usual
        ("time_spread", "f8"),  # 0 if retention cannot be predicted
        ("time_base", "f8"),
        ("time", "f8", len(LETTERS)),
    ]
)


class SurePeptides(NamedTuple):
    """The distinct peptides that some spectrum reads as likely, by mass."""

    masses: Array
    probabilities: Array
    firsts: Array  # where each one's tokens begin, and where the last one's end
    tokens: Array


class Knowledge(NamedTuple):
    """All that rescoring knows of a run."""

    words: Array
    run: Array  # one RUN record
    sure: SurePeptides

    def __reduce__(self) -> tuple[Any, ...]:
        """Most of the words' table is empty, and need not travel."""
        used = np.flatnonzero(self.words["key"]).astype(np.int32)
        return _restored, (len(self.words), used, self.words[used], self.run, self.sure)


def _restored(size: int, used: Array, kept: Array, run: Array, sure: SurePeptides) -> Knowledge:
    words = np.zeros(size, kept.dtype)
    words[used] = kept
    return Knowledge(words, run, sure)


class Learner:
    """Takes a run's batches in order."""

    def __init__(self, spectra: int, tables: Tables) -> None:
        self._words, self._tables = new_words(spectra), tables
        self._peptides: dict[bytes, tuple[float, float, float]] = {}  # probability, mass, time
        self._seen = self._read = self._junk = self._poor = self._sure = self._off_isotope = 0

    def add(self, readings: Readings, times: Array) -> None:
        """Learn from a batch's candidates, ranked, and from its spectra's retention times."""
        own, firsts = readings.candidates, readings.firsts
        note_words(self._words, self._tables.array, own, readings.residues, self._seen)
        best = np.flatnonzero(np.diff(own["spectrum"], prepend=-1))
        sure = own["probability"][best] > _SURE
        self._seen, self._read = self._seen + len(times), self._read + len(best)
        self._junk += int(np.count_nonzero(own["score"][best] < _JUNK))
        self._poor += int(np.count_nonzero(own["score"][best] < _POOR))
        self._sure += int(np.count_nonzero(sure))
        self._off_isotope += int(np.count_nonzero(own["isotope"][best][sure]))
        tokens = readings.residues["token"].tobytes()
        likely = np.flatnonzero(own["probability"] >= _PROPOSED_FROM)
        for c, (spectrum, probability, mass) in zip(
            likely.tolist(), own[["spectrum", "probability", "mass"]][likely].tolist(), strict=True
        ):
            key = tokens[firsts[c] : firsts[c + 1]]
            known = self._peptides.get(key)
            if probability > known[0] if known else len(self._peptides) < _MOST_PEPTIDES:
                self._peptides[key] = probability, mass, times[spectrum]

    def _composition(self, letters: Array, firsts: Array) -> Array:
        places = np.full(len(letters), MIDDLE)
        places[firsts[:-1]], places[firsts[:-1] + 1], places[firsts[1:] - 1] = FIRST, SECOND, LAST
        counts = np.zeros((4, len(LETTERS)))
        np.add.at(counts, (places, letters), 1)
        table = self._tables.array[0]
        usual = np.exp(table["prior"][UNKNOWN, UNKNOWN]) * np.ones((4, 1))
        for t in range(table["count"]):  # the enzyme's part is known already
            for place, name in (
                (FIRST, "first_prior"),
                (SECOND, "uncut_prior"),
                (MIDDLE, "uncut_prior"),
                (LAST, "last_prior"),
            ):
                letter = table["letter"][t]
                usual[place, letter] = np.exp(
                    table["prior"][UNKNOWN, UNKNOWN, letter] + table[name][t]
                )
        usual /= usual.sum(axis=1, keepdims=True)
        smoothed = counts + np.array(_SMOOTHING)[:, None] * usual
        return np.log(smoothed / smoothed.sum(axis=1, keepdims=True) / usual)

    @staticmethod
    def _gradient(letters: Array, firsts: Array, times: Array) -> tuple[float, float, Array] | None:
        """Retention as a sum over residues: its spread, its base, and each letter's part."""
        counts = np.zeros((len(times), len(LETTERS) + 1))
        np.add.at(counts, (np.repeat(np.arange(len(times)), np.diff(firsts)), letters + 1), 1)
        counts[:, 0], timed = 1, np.isfinite(times)
        counts, times = counts[timed], times[timed]
        if len(times) < _FEWEST_TIMED or not times.std():
            return None
        ridge = np.diag([0.0] + [1.0] * len(LETTERS))
        fitted = np.linalg.solve(counts.T @ counts + ridge, counts.T @ times).round(6)
        spread = float(np.std(times - counts @ fitted))
        explained = 1 - spread**2 / times.var()
        return (spread, fitted[0], fitted[1:]) if _LEAST_EXPLAINED < explained < 1 else None

    def knowledge(self) -> Knowledge:
        """What was learnt."""
        keys = sorted(self._peptides, key=lambda key: self._peptides[key][1])
        probabilities, masses, times = (
            np.array([self._peptides[key] for key in keys]).reshape(-1, 3).T.copy()
        )

        def joined(some: list[bytes]) -> tuple[Array, Array]:
            firsts = np.cumsum([0, *map(len, some)])
            return np.frombuffer(b"".join(some), np.uint8).copy(), firsts

        learnt = np.flatnonzero(probabilities >= _LEARNT_FROM)
        learnt = learnt[:: len(learnt) // _MOST_LEARNT + 1]
        tokens, firsts = joined([keys[k] for k in learnt.tolist()])
        letters, run = self._tables.array[0]["letter"][tokens].astype(int), np.zeros(1, RUN)
        junk = (self._junk / _USUAL_JUNK + _JUNK_SMOOTHING) / (self._read + _JUNK_SMOOTHING)
        run["clean"] = max(1 - junk, 0.0)
        run["poor_share"], run["sure_share"] = (
            n / (self._read + 1) for n in (self._poor, self._sure)
        )
        run["isotope_share"], run["peptides"] = (
            (self._off_isotope + 0.5) / (self._sure + 15),
            len(keys),
        )
        run["composition"] = self._composition(letters, firsts)
        if gradient := self._gradient(letters, firsts, times[learnt]):
            run["time_spread"], run["time_base"], run["time"] = gradient
        tokens, firsts = joined(keys)
        return Knowledge(self._words, run, SurePeptides(masses, probabilities, firsts, tokens))
