"""The ways in which `predict` goes through its inputs: live, or run by run."""

import argparse
import gc
import io
import logging
import os
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from novorlike.cli import options
from novorlike.cli.console import say
from novorlike.cli.inputs import Inputs, run_name
from novorlike.cli.jobs import (
    Errand,
    Job,
    Sheet,
    for_workers,
    listener_for,
    run_errand,
    worth_sharing,
)
from novorlike.cli.ledger import Ledger, Outcome
from novorlike.errors import InputError, SettingsError
from novorlike.formats.registry import group_runs
from novorlike.formats.results.provenance import Provenance
from novorlike.formats.results.writing import Results
from novorlike.formats.spectra import peak_text
from novorlike.parallel.batches import as_they_come
from novorlike.parallel.parcels import Parcel
from novorlike.parallel.processes import in_processes
from novorlike.runs.pilot import Placed
from novorlike.runs.sequencer import Sequencer
from novorlike.runs.survey.findings import FLAGS
from novorlike.runs.survey.surveyor import survey_run
from novorlike.runs.whole import ADAPTED_ON, Treatment, Workplace
from novorlike.sequencing.caller import Caller
from novorlike.spectra.spectrum import Spectrum

_log = logging.getLogger(__name__)
_WATCHED = 600  # spectra of a live run that are surveyed


def add_modes(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how runs are gone through."""
    options.add_no_survey(parser)
    parser.add_argument(
        "--no-rescore",
        dest="rescore",
        action="store_false",
        help="read each spectrum alone, with no help from the others of its run",
    )
    parser.add_argument(
        "--adapt",
        action="store_true",
        help=f"first adapt the model to the confident calls of each run's first {ADAPTED_ON:,} "
        "spectra",
    )
    parser.add_argument(
        "--resume",
        action="store_true",
        help="carry on where the same command was interrupted or killed, if it was",
    )
    options.add_scheduler(parser)


def treatment_from(
    args: argparse.Namespace, sequencer: Sequencer, given: Collection[str], live: bool
) -> Treatment:
    """What the flags ask to be done to each run. `live` is pipe to pipe."""
    trees = type(sequencer) is Sequencer
    if args.adapt and not trees:
        raise SettingsError(
            "--adapt trains the trees, and the classic engines have none. "
            "Leave out --adapt or --engine."
        )
    if live and (args.adapt or args.scheduler is not None):
        flag = "--adapt" if args.adapt else "--scheduler"
        raise SettingsError(
            f"{flag} has to read ahead, and `predict - -o -` answers each spectrum as it arrives. "
            f"Leave out {flag}, or name a file for the input or the output."
        )
    treatment = Treatment(
        sequencer, given, args.survey and trees, args.rescore and trees and not live
    )
    if args.adapt:
        from novorlike.learning.adapt import adapt_to_run

        treatment = replace(treatment, adapt=adapt_to_run)
    return treatment


def _give_way() -> None:
    if hasattr(os, "nice"):
        os.nice(19)


def _contradictions(spectra: Sequence[Spectrum], caller: Caller) -> list[str]:
    placed = [Placed(*each) for each in enumerate(spectra)]
    return survey_run(placed, caller, given=FLAGS)[0].warnings()


class _Watch:
    """Surveys the start of a live run in another process, which takes no time from its calls."""

    def __init__(self, caller: Caller) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self._caller, self._pool = caller, ProcessPoolExecutor(1)
        self._seen: list[Spectrum] = []
        self._pool.submit(_give_way).result()  # it starts now, not while a spectrum waits

    @staticmethod
    def _warn(lines: list[str]) -> None:
        for line in lines:
            _log.warning(f"standard input: {line}")

    def _report(self, done: Future) -> None:
        if not done.cancelled() and not done.exception():
            self._warn(done.result())

    def see(self, spectra: list[Spectrum]) -> None:
        if len(self._seen) < _WATCHED:
            self._seen += spectra
            if len(self._seen) >= _WATCHED:
                future = self._pool.submit(_contradictions, Parcel(self._seen), self._caller)
                future.add_done_callback(self._report)

    def close(self, finished: bool) -> None:
        if finished and len(self._seen) < _WATCHED:
            self._warn(_contradictions(self._seen, self._caller))
        self._pool.shutdown(kill_workers=not finished)


def _write(sheet: Sheet, results: Results) -> None:
    for rows in sheet.rows:
        results.add(rows)
    if sheet.text:
        results.add_lines(io.BytesIO(sheet.text), sheet.counts.probabilities, sheet.counts.models)


class Driver:
    """Takes a command's runs to a result, and keeps count of how they went."""

    def __init__(self, args: argparse.Namespace, job: Job, provenance: Provenance) -> None:
        self._args, self._job, self._provenance = args, job, provenance
        self.reader = Inputs(provenance.inputs)
        self.outcomes: list[Outcome] = []
        self._watch: _Watch | None = None

    def get_ready(self) -> None:
        """Load all that a live run needs."""
        sequencer = self._job.treatment.sequencer
        peak_text.warm_up()
        sequencer.warm_up()
        self._watch = _Watch(sequencer.caller) if self._job.treatment.survey else None
        gc.freeze()  # else a full collection walks all of numba while a spectrum waits
        say(f"Ready for spectra on standard input, at --effort {sequencer.settings.effort}.")

    def live(self, results: Results) -> None:
        """Answer each spectrum of standard input as it arrives."""
        self.outcomes.append(outcome := Outcome())
        sequencer, finished = self._job.treatment.sequencer, False
        try:
            for spectra in as_they_come(self.reader.spectra(["-"])):
                sheet = self._job.clerk(sequencer.sequence_backlog(spectra))
                outcome.count(sheet.counts)
                _write(sheet, results)
                if self._watch:
                    self._watch.see(spectra)
            finished = True
        finally:
            if self._watch:
                self._watch.close(finished)

    def _shared_out(
        self, runs: list[list[str]], ledger: Ledger | None, cluster: Any
    ) -> Iterator[None]:
        """Advances once for each run, when a worker has put it in the ledger or could not."""
        workers = cluster.threads() if cluster else options.processes_from(self._args)
        errands = [Errand.of(*each) for each in enumerate(runs)] if ledger else []
        if ledger and (workers > 1 or cluster) and worth_sharing(errands, workers):
            if not cluster:
                return in_processes(partial(run_errand, self._job, ledger), errands, workers)
            if cluster.everywhere(partial(errands[0].is_seen, ledger)):
                return cluster.map(partial(run_errand, for_workers(self._job), ledger), errands)
        return iter(())

    def _take(self, files: list[str], outcome: Outcome, rows: Path, results: Results) -> None:
        """A run that a worker, or an earlier try, has finished."""
        self.outcomes.append(outcome)
        warned = set(outcome.warnings)
        for line in (*outcome.survey, *outcome.calibration):
            if line not in warned:
                say(line)
        for line in outcome.warnings:
            _log.warning(line)
        self._provenance.note_run(files, outcome.settings, outcome.survey, outcome.calibration)
        with rows.open("rb") as lines:
            results.add_lines(lines, outcome.probabilities, outcome.models)
        self.reader.passed(files, outcome.statuses.total(), map(InputError, outcome.faults))

    def _here(self, files: list[str], outcome: Outcome, place: Workplace) -> Iterator[Sheet]:
        self.outcomes.append(outcome)
        listener = replace(listener_for(run_name(files), outcome), sequenced=self.reader.bar.update)
        noted = False
        try:
            for sheet in self._job.sheets(files, self.reader, outcome, listener, place):
                if not noted:  # a pipe's header must say what is in force
                    self._provenance.note_run(files, outcome.settings, (), ())
                    noted = True
                yield sheet
        finally:
            self._provenance.note_run(files, outcome.settings, outcome.survey, outcome.calibration)

    def run_by_run(self, results: Results, ledger: Ledger | None, cluster: Any) -> None:
        """Each run in turn. Those in the ledger are taken from it, and the rest put there."""
        runs, threads = group_runs(self._provenance.inputs), options.threads_from(self._args)
        shared = self._shared_out(runs, ledger, cluster)
        try:
            for number, files in enumerate(runs):
                alone = next(shared, True)  # no worker is busy with other runs
                if ledger and (finished := ledger.outcome(number)):
                    self._take(files, finished, ledger.rows(number), results)
                    continue
                outcome, place = (
                    Outcome(),
                    Workplace(threads, cluster.map if cluster and alone else None),
                )
                with ExitStack() as stack:
                    kept = None
                    if ledger:
                        place = replace(place, folder=ledger.folder, journal=ledger.journal(number))
                        if number + 1 < len(runs):
                            kept = stack.enter_context(ledger.keeping(number, outcome))
                    for sheet in self._here(files, outcome, place):
                        _write(sheet, results)
                        if kept:
                            kept.write(sheet.text)
        finally:
            with suppress(AttributeError):
                shared.close()  # type: ignore[attr-defined]
