"""Database search: de novo tags and masses find peptides, and the trees score them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from novorlike.parallel.batches import Guarded, in_threads
from novorlike.proteins.records import Protein
from novorlike.proteins.search.index import ProteinIndex
from novorlike.proteins.search.options import SearchOptions
from novorlike.proteins.search.proposals import Proposal, Proposer
from novorlike.proteins.search.scoring import Contender, contenders_of
from novorlike.proteins.search.shifts import Shift
from novorlike.runs.calibrations import RunCalibrations
from novorlike.runs.qvalues import decoy_q_values
from novorlike.runs.sequencer import Sequencer
from novorlike.runs.spans import Work
from novorlike.sequencing.caller import Given
from novorlike.sequencing.calls import OK, Call, Candidate
from novorlike.sequencing.settings import Settings
from novorlike.spectra.calibration import Calibration
from novorlike.spectra.spectrum import Spectrum

NOVEL, DECOY, NO_MATCH = "novel", "decoy", "no match"
ACCEPTED = 0.01  # the q-value up to which a match rules out a novel peptide
NOVEL_PROBABILITY = 0.8
TAG_CANDIDATES = 6  # the de novo candidates that give tags
_RIVALS = 3  # where no tag is needed, those that must be in no protein for a peptide to be novel

_NOVEL_RATIO = 0.6  # a match with more of the de novo peptide's score is the same peptide, misread
_NO_PEAKS = np.empty(0)


@dataclass(frozen=True)
class Match:
    """A spectrum's best database peptide."""

    candidate: Candidate
    proteins: tuple[str, ...]
    is_decoy: bool
    shifts: tuple[Shift, ...]
    score: float  # comparable among spectra; the q-values rank by it
    q_value: float | None = None  # set by `with_q_values`

    @property
    def accepted(self) -> bool:
        """Whether it is a target with a q-value of at most `ACCEPTED`."""
        return not self.is_decoy and self.q_value is not None and self.q_value <= ACCEPTED


@dataclass(frozen=True)
class Identification:
    """What the search makes of a spectrum. The call's spectrum has lost its peaks."""

    call: Call
    match: Match | None = None
    unlisted: bool = False  # the de novo peptide is confident, in no protein, and beats the match

    @property
    def status(self) -> str:
        """`ok`, `novel`, `decoy`, `no match`, or why the spectrum could not be read."""
        match = self.match
        if self.unlisted and not (match and match.accepted):
            return NOVEL
        if match:
            return DECOY if match.is_decoy else OK
        return NO_MATCH if self.call.candidates else self.call.status


class Searcher:
    """Searches runs against one set of proteins, which it indexes when it is made."""

    def __init__(
        self,
        proteins: Iterable[Protein],
        settings: Settings | None = None,
        options: SearchOptions | None = None,
        model: str | None = None,
    ) -> None:
        settings = settings or Settings()
        self.index = ProteinIndex(proteins, settings, options or SearchOptions())
        top = TAG_CANDIDATES if self.index.needs_tags else _RIVALS
        self._sequencer = Sequencer(settings.changed(top=top), model)

    def identify(self, spectra: Iterable[Spectrum], threads: int = 1) -> list[Identification]:
        """Search one run: a result for each spectrum, in order, with q-values."""
        return with_q_values(list(self.run(spectra, threads)))

    def run(
        self,
        spectra: Iterable[Spectrum],
        threads: int = 1,
        *,
        notify: Callable[[str], None] | None = None,
        surveyed: RunCalibrations | None = None,
    ) -> Iterator[Identification]:
        """Search one run as a stream, in order. The q-values need the whole run, and are unset."""
        stream = Guarded(spectra)
        for batch in in_threads(
            self._search, self._sequencer.plan(stream, threads, notify, surveyed), threads
        ):
            yield from batch
        stream.raise_fault()

    def contenders(self, spectra: Iterable[Spectrum]) -> Iterator[list[Contender]]:
        """For each spectrum of a run, all that its match is chosen from; the weights' examples."""
        for work in self._sequencer.plan(spectra, 1, None):
            yield from (contenders for _, contenders in self._contest(work))

    def _propose(self, call: Call, calibration: Calibration) -> list[Proposal]:
        proposals = []
        for charge in self._sequencer.caller.charges(call.spectrum):
            activation = self._sequencer.caller.query(call.spectrum, charge, calibration).activation
            proposer = Proposer(self.index, call.spectrum, charge, activation, calibration)
            proposals += proposer.proposals([c for c in call.candidates if c.charge == charge])
        return proposals

    def _contest(self, work: Work) -> list[tuple[Call, list[Contender]]]:
        proposals: list[list[Proposal]] = []

        def propose(call: Call, calibration: Calibration) -> Given:
            proposals.append(self._propose(call, calibration))
            return [(each.peptide, each.charge) for each in proposals[-1]]

        results = self._sequencer.caller.contest(work.spectra, work.each, propose)
        return [
            (call, contenders_of(own, scored, self.index))
            for (call, scored), own in zip(results, proposals, strict=True)
        ]

    def _search(self, work: Work) -> list[Identification]:
        return [self._identify(*each) for each in self._contest(work)]

    def _identify(self, call: Call, contenders: list[Contender]) -> Identification:
        match = None
        if contenders:
            best = max(contenders, key=lambda contender: contender.score)
            sources = self.index.sources(best.candidate.peptide.sequence)
            match = Match(best.candidate, *sources, best.shifts, best.score)
        de_novo = call.best
        unlisted = (
            de_novo is not None
            and (de_novo.probability or 0) >= NOVEL_PROBABILITY
            and len(de_novo.peptide) >= self.index.options.min_length
            and (match is None or match.candidate.score < _NOVEL_RATIO * de_novo.score)
            and not any(c.peptide.sequence in self.index for c in call.candidates)
        )
        spectrum = replace(call.spectrum, mz=_NO_PEAKS, intensity=_NO_PEAKS)
        return Identification(
            replace(call, spectrum=spectrum, candidates=call.candidates[:1]), match, unlisted
        )


def with_q_values(identifications: Sequence[Identification]) -> list[Identification]:
    """The same results with target-decoy q-values; shifted matches are a group of their own."""
    results = list(identifications)
    matches = [(at, found.match) for at, found in enumerate(results) if found.match]
    for is_shifted in (False, True):
        group = [(at, match) for at, match in matches if bool(match.shifts) == is_shifted]
        q_values = decoy_q_values([m.score for _, m in group], [m.is_decoy for _, m in group])
        for (at, match), q_value in zip(group, q_values.tolist(), strict=True):
            results[at] = replace(results[at], match=replace(match, q_value=q_value))
    return results
