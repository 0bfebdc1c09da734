"""The Sequencer: a stream of spectra in, calls out."""

import copy
import itertools
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from novorlike.chemistry.masses import PROTON, ion_mz
from novorlike.chemistry.peptide import Peptide
from novorlike.parallel.batches import Guarded, Mapper, batched, in_threads
from novorlike.parallel.parcels import Parcel
from novorlike.runs.calibrations import RunCalibrations
from novorlike.runs.live import RunningCalibrations
from novorlike.runs.pilot import attempt_with, calibrate_run, fly_pilot
from novorlike.runs.spans import SPAN, Work, calibrate_span, glance, spans, work_of
from novorlike.runs.spool import Spool
from novorlike.sequencing.caller import Caller
from novorlike.sequencing.calls import Call, Candidate
from novorlike.sequencing.model import Model
from novorlike.sequencing.settings import Settings
from novorlike.spectra.convert import as_spectra, as_spectrum
from novorlike.spectra.spectrum import Spectrum

Notify = Callable[[str], None]

REMOTE_BATCHES = 16  # in one job: a scheduler spends milliseconds on each, whatever its size
_SPANS_AT_ONCE = 4  # that are calibrated: more would only take memory
_ANALYSERS_FROM = 256  # spectra that show which analysers a run has used


class Sequencer:
    """Reads peptides from spectra.

    `model` is a shipped model's name, a file or a Model; by default each spectrum gets the shipped
    model for its activation and resolution.
    """

    def __init__(
        self, settings: Settings | None = None, model: str | os.PathLike[str] | Model | None = None
    ) -> None:
        model = model if model is None or isinstance(model, Model) else Model.load(model)
        self.caller = Caller(settings or Settings(), model)
        self._running = RunningCalibrations(self.settings)

    @property
    def settings(self) -> Settings:
        """How it sequences."""
        return self.caller.settings

    def with_caller(self, caller: Caller) -> "Sequencer":
        """A like sequencer with other settings or models, which has seen no spectra."""
        other = copy.copy(self)
        other.caller, other._running = caller, RunningCalibrations(caller.settings)
        return other

    def run(
        self,
        spectra: Iterable[Any],
        threads: int = 1,
        *,
        notify: Notify | None = None,
        mapper: Mapper | None = None,
    ) -> Iterator[Call]:
        """Sequence one run as a stream: a call for each spectrum, in order.

        The run is calibrated on its own spectra as it goes, and `notify` is told what was found.
        If `spectra` raises an error, the calls for those already read come first. A `mapper` takes
        the batches to other processes; calibration stays in this one.
        """
        stream = Guarded(as_spectra(spectra))
        yield from self.calls(self.plan(stream, threads, notify), threads, mapper)
        stream.raise_fault()

    def calls(
        self, work: Iterator[Work], threads: int, mapper: Mapper | None = None
    ) -> Iterator[Call]:
        """The calls of some batches, in order."""
        if mapper:
            yield from self._elsewhere(work, mapper)
            return
        for calls in in_threads(lambda job: self.sequence_batch(*job), work, threads):
            yield from calls

    def sequence(self, spectrum: Any) -> Call:
        """Sequence one spectrum at once, calibrated on those given to this method before."""
        return self.sequence_backlog([as_spectrum(spectrum)])[0]

    def sequence_backlog(self, spectra: Sequence[Spectrum]) -> list[Call]:
        """The calls that `sequence` would give one by one, at the lower cost of a batch."""
        calls: list[Call] = []
        while part := spectra[len(calls) :][: self._running.room]:
            each = [self.adjusted(self._running.before(s)).of(s) for s in part]
            for call, used in zip(self.caller.call(part, each), each, strict=True):
                self._running.after(call, used)
                calls.append(call)
        return calls

    def warm_up(self) -> None:
        """Load the kernels, models and tables now, so that `sequence` is quick from the first."""
        peptide = Peptide("SAMPLEDPEPTLDEK")
        prefixes = np.cumsum(peptide.residue_masses())[:-1]
        mz = np.r_[prefixes, peptide.mass - prefixes] + PROTON
        ladder = Spectrum(mz, np.ones_like(mz), ion_mz(peptide.mass, 2), (2,))
        kinds = [ladder, replace(ladder, analyzer="trap"), replace(ladder, activation="etd")]
        self.sequence_batch(kinds, self.calibrate(kinds))

    def adjusted(self, calibrations: RunCalibrations) -> RunCalibrations:
        """The calibrations to sequence with, given those measured. The trees need no change."""
        return calibrations

    def calibrate(self, spectra: Sequence[Spectrum], threads: int = 1) -> RunCalibrations:
        """Measure a run's resolution, mass offsets and windows on some of its spectra."""
        return self.adjusted(
            calibrate_run(spectra, self.settings, attempt_with(self.caller, threads))
        )

    def sequence_batch(
        self, spectra: Sequence[Spectrum], calibrations: RunCalibrations
    ) -> list[Call]:
        """Sequence a few dozen spectra. A call does not depend on the rest of its batch."""
        return self.caller.call(spectra, [*map(self.adjusted(calibrations).of, spectra)])

    def plan(
        self,
        spectra: Iterable[Spectrum],
        threads: int,
        notify: Notify | None,
        surveyed: RunCalibrations | None = None,
    ) -> Iterator[Work]:
        """Batches with their calibrations, which follow a stream from one span to the next.

        `surveyed` are calibrations already measured on spectra from all over it.
        """
        calibrations, said = surveyed, set[str]()
        for span in spans(map(Parcel, batched(spectra))):
            held = [spectrum for _, batch in span for spectrum in batch]
            if not calibrations or span[0][0] or len(held) == SPAN:
                calibrations = calibrate_span(self.caller, threads, calibrations, span)
            self._announce(calibrations, held, said, notify)
            yield from work_of(span, calibrations)

    def plan_ahead(
        self,
        spool: Spool,
        threads: int,
        notify: Notify | None,
        surveyed: RunCalibrations | None = None,
        mapper: Mapper | None = None,
    ) -> Iterator[Work]:
        """The same for a run that is all at hand, whose spans need not wait for each other."""
        if not spool.count:
            return iter(())
        attempt = attempt_with(self.caller, threads)
        whole = surveyed or fly_pilot(spool.sample, self.settings, attempt).calibrations
        each, some = [whole], [placed.spectrum for placed in spool.sample]
        if spool.count > len(some):
            caller = self.caller.packed() if mapper else self.caller
            glances = map(glance, spans(spool.batches()))
            mapper = mapper or partial(in_threads, threads=min(threads, _SPANS_AT_ONCE))
            each = list(mapper(partial(calibrate_span, caller, 1, whole), glances))
        self._announce(whole, some, set(), notify)
        works = map(work_of, spans(spool.batches()), itertools.cycle(each))
        return itertools.chain.from_iterable(works)

    def _announce(
        self, found: RunCalibrations, spectra: list[Spectrum], said: set[str], notify: Notify | None
    ) -> None:
        """Tell of each analyser that some spectra come from, unless that was `said` before."""
        if not notify:
            return
        some = spectra[:: len(spectra) // _ANALYSERS_FROM * 2 + 1]
        for low in sorted(set(map(found.is_low, some))):
            line = (found.low if low else found.high).summary()
            if line not in said:
                said.add(line)
                notify(self.adjusted(found).summary(low))

    def _elsewhere(self, work: Iterator[Work], mapper: Mapper) -> Iterator[Call]:
        """The workers get this machine's models, and send no peaks back."""
        waiting: deque[Spectrum] = deque()

        def jobs() -> Iterator[list[Work]]:
            for job in batched(work, REMOTE_BATCHES):
                waiting.extend(spectrum for batch in job for spectrum in batch.spectra)
                yield job

        for answers in mapper(self.with_caller(self.caller.packed())._answers, jobs()):
            yield from (Call(waiting.popleft(), *answer) for answer in answers)

    def _answers(self, job: list[Work]) -> list[tuple[tuple[Candidate, ...], str, str]]:
        calls = (call for batch in job for call in self.sequence_batch(*batch))
        return [(call.candidates, call.status, call.model) for call in calls]
