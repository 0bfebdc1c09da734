"""A whole run: read once, surveyed, sequenced, and rescored with all its calls in view."""

import itertools
import tempfile
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from novorlike.features.tables import Tables
from novorlike.parallel.batches import Guarded, Mapper, batched, in_threads, leading
from novorlike.runs.calibrations import RunCalibrations
from novorlike.runs.journal import Journal
from novorlike.runs.rescoring.knowledge import Knowledge, Learner
from novorlike.runs.rescoring.proposals import with_proposals
from novorlike.runs.rescoring.rescorer import (
    Described,
    Rescorer,
    describe,
    retention_times,
    shipped_rescorer,
)
from novorlike.runs.sequencer import REMOTE_BATCHES, Notify, Sequencer
from novorlike.runs.spans import SPAN, Work
from novorlike.runs.spool import Spool
from novorlike.runs.survey.findings import Survey
from novorlike.runs.survey.surveyor import survey_run
from novorlike.sequencing.caller import Caller
from novorlike.sequencing.calls import Call
from novorlike.sequencing.effort import LEADERS, Effort
from novorlike.sequencing.readings import BatchReadings, Readings
from novorlike.sequencing.table_cache import tables_for
from novorlike.spectra.calibration import Calibration
from novorlike.spectra.spectrum import Spectrum

ADAPTED_ON = 5000  # spectra
_TOGETHER = 6  # batches rescored at once: in fewer, the kernels are too short for threads to gain

T = TypeVar("T")
Finish = Callable[[list[Call]], T]  # applied where the calls are made, so it must pickle
_Done = tuple[int, Work, BatchReadings]  # a sequenced batch, after the place of its first spectrum
Adapt = Callable[[Sequencer, list[Spectrum], int, Notify], Sequencer]


def _ignore(*_: object) -> None:
    pass


@dataclass(frozen=True)
class Listener:
    """Who is told how a run goes."""

    calibrated: Notify = _ignore
    surveyed: Callable[[Survey], None] = _ignore
    sequenced: Callable[[int], None] = _ignore  # how many more are done


@dataclass(frozen=True)
class Workplace:
    """Where a run is worked on."""

    threads: int = 1
    mapper: Mapper | None = None  # takes the batches to other processes
    folder: Path | None = None  # for what does not fit in memory
    journal: Path | None = None  # batches already in it are not sequenced again

    def open_journal(self) -> IO[bytes]:
        """The journal's file, or else a nameless one."""
        if not self.journal:
            return tempfile.TemporaryFile(dir=self.folder)
        self.journal.touch()
        return self.journal.open("r+b")


def with_leaders(effort: Effort) -> Effort:
    """The same effort, keeping enough candidates for the run to choose among."""
    return replace(effort, shortlist=max(effort.shortlist, LEADERS))


def run_tables(caller: Caller) -> Tables:
    """Tokens are numbered alike under every model, so any one's tables serve for a whole run."""
    return tables_for(caller.settings, caller.model("highres"))


def describe_batch(
    caller: Caller,
    knowledge: Knowledge,
    readings: Readings,
    spectra: Sequence[Spectrum],
    calibrations: Sequence[Calibration],
    first: int,
) -> Described:
    """A batch's candidates and the run's proposals, with their rows for rescoring."""
    readings = with_proposals(readings, knowledge.sure, caller, spectra, calibrations)
    return describe(readings, knowledge, run_tables(caller), first, retention_times(spectra))


def _calls(caller: Caller, work: Work, batch: BatchReadings) -> list[Call]:
    return batch.calls(work.spectra, caller.tokens, caller.settings.top)


def _read(
    caller: Caller, effort: Effort, finish: Finish[T] | None, job: list[Work]
) -> tuple[list[BatchReadings], T | None]:
    """Some batches' ranked readings, and if they are final, what `finish` makes of their calls."""
    read = (caller.read(work.spectra, work.each, effort) for work in job)
    ranked = [batch._replace(readings=batch.readings.ranked()) for batch in read]
    calls = (call for pair in zip(job, ranked, strict=True) for call in _calls(caller, *pair))
    return ranked, finish(list(calls)) if finish else None


def _rescore(
    caller: Caller, rescorer: Rescorer, knowledge: Knowledge, finish: Finish[T], job: list[_Done]
) -> tuple[int, T]:
    """The number of some batches, and what `finish` makes of their rescored calls."""
    firsts, works, batches = zip(*job, strict=True)
    spectra = [spectrum for work in works for spectrum in work.spectra]
    each = [calibration for work in works for calibration in work.each]
    batch = BatchReadings.joined(batches)
    rows = describe_batch(caller, knowledge, batch.readings, spectra, each, firsts[0])
    batch = batch._replace(readings=rescorer.rescore(rows, run_tables(caller)))
    return len(job), finish(batch.calls(spectra, caller.tokens, caller.settings.top))


class _Passes:
    """The passes over one spooled run. On a cluster, this process opens none of its batches."""

    def __init__(self, caller: Caller, spool: Spool, journal: Journal, place: Workplace) -> None:
        self._caller, self._spool, self._journal, self._place = caller, spool, journal, place
        self._planned: list[RunCalibrations] = []  # for each batch that is done

    def _map(
        self,
        function: Callable,
        arguments: tuple,
        items: Iterable,
        mapper: Mapper | None,
        size: int,
    ) -> Iterator:
        """`function(caller, *arguments, job)`. A job is `size` items here, and more elsewhere."""
        if mapper:
            jobs = batched(items, REMOTE_BATCHES)
            return mapper(partial(function, self._caller.packed(), *arguments), jobs)
        work = partial(function, self._caller, *arguments)
        return in_threads(work, batched(items, size), self._place.threads)

    def first(
        self, plan: Iterator[Work], effort: Effort, finish: Finish[T] | None
    ) -> Iterator[tuple[list[tuple[Work, BatchReadings]], Any]]:
        """Batches with their readings, and their finished calls: the journal's, then new ones."""
        for batch, work in zip(self._journal, plan, strict=False):
            self._planned.append(work.calibrations)
            yield [(work, batch)], finish and finish(_calls(self._caller, work, batch))
        waiting: deque[Work] = deque()
        drawn = (waiting.append(work) or work for work in plan)  # type: ignore[func-returns-value]
        for batches, finished in self._map(_read, (effort, finish), drawn, self._place.mapper, 1):
            pairs = [(waiting.popleft(), batch) for batch in batches]
            for work, batch in pairs:
                self._journal.add(batch)
                self._planned.append(work.calibrations)
            yield pairs, finished

    def _again(self) -> Iterator[_Done]:
        first = 0
        for calibrations, spectra, batch in zip(
            self._planned, self._spool.batches(), self._journal, strict=False
        ):
            yield first, Work(spectra, calibrations), batch
            first += len(spectra)

    def rescored(self, plan: Iterator[Work], listener: Listener, finish: Finish[T]) -> Iterator[T]:
        """Both passes. If they are stopped, the calls not yet rescored are given as they are."""
        learner, given = Learner(self._spool.count, run_tables(self._caller)), 0
        try:
            for pairs, _ in self.first(plan, with_leaders(self._caller.effort), None):
                for work, batch in pairs:
                    learner.add(batch.readings, np.array(work.spectra.retention_times, float))
                    listener.sequenced(len(work.spectra))
            # Sending the knowledge to every worker would take longer than rescoring a short run.
            mapper = self._place.mapper if self._spool.count > SPAN else None
            arguments = shipped_rescorer(), learner.knowledge(), finish
            for batches, finished in self._map(
                _rescore, arguments, self._again(), mapper, _TOGETHER
            ):
                given += batches
                yield finished
        except (Exception, KeyboardInterrupt) as fault:
            for _, work, batch in itertools.islice(self._again(), given, None):
                yield finish(_calls(self._caller, work, batch))
            fault.add_note("Some rows of the last run are not rescored.")
            raise


@dataclass(frozen=True)
class Treatment:
    """What is done to each run."""

    sequencer: Sequencer
    given: Collection[str] = ()  # the settings that the user gave, which a survey leaves alone
    survey: bool = True
    rescore: bool = True
    adapt: Adapt | None = None

    def prepared(
        self, spool: Spool, listener: Listener, threads: int
    ) -> tuple[Sequencer, RunCalibrations | None]:
        """The sequencer for a run, and its calibrations if the survey has measured them."""
        sequencer, calibrations = self.sequencer, None
        if self.survey and spool.count:
            survey, calibrations = survey_run(spool.sample, sequencer.caller, self.given, threads)
            listener.surveyed(survey)
            sequencer = sequencer.with_caller(sequencer.caller.with_settings(survey.settings))
        if self.adapt and spool.count:
            first = leading(iter(spool), ADAPTED_ON)
            sequencer = self.adapt(sequencer, first, threads, listener.calibrated)
        return sequencer, calibrations

    def finished(
        self, spectra: Iterable[Spectrum], listener: Listener, place: Workplace, finish: Finish[T]
    ) -> Iterator[T]:
        """What `finish` makes of a run's calls, a few at a time and in order.

        If `spectra` raises an error or the work is stopped, the calls made so far come first.
        """
        stream, threads = Guarded(spectra), place.threads
        with ExitStack() as stack:
            spool = stack.enter_context(closing(Spool(stream, place.folder)))
            sequencer, known = self.prepared(spool, listener, threads)
            plan = sequencer.plan_ahead(spool, threads, listener.calibrated, known, place.mapper)
            journal = Journal(stack.enter_context(place.open_journal()))
            passes = _Passes(sequencer.caller, spool, journal, place)
            if type(sequencer) is not Sequencer:  # other engines make calls, not readings
                for calls in batched(sequencer.calls(plan, threads, place.mapper)):
                    listener.sequenced(len(calls))
                    yield finish(calls)
            elif self.rescore:
                yield from passes.rescored(plan, listener, finish)
            else:
                for pairs, finished in passes.first(plan, sequencer.caller.effort, finish):
                    listener.sequenced(sum(len(work.spectra) for work, _ in pairs))
                    yield finished
        stream.raise_fault()

    def calls(
        self, spectra: Iterable[Spectrum], listener: Listener, place: Workplace
    ) -> Iterator[Call]:
        """A call for each spectrum of a run, in order."""
        for calls in self.finished(spectra, listener, place, list):
            yield from calls
