"""Where the time goes, and what each stage adds to accuracy."""

import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from page import Table
from sets import SETS, THREADS

from novorlike import Sequencer, read_spectra
from novorlike.learning.train import judge_calls
from novorlike.parallel.batches import batched, in_threads
from novorlike.runs.calibrations import RunCalibrations, with_tolerances
from novorlike.sequencing.effort import EFFORTS, Effort
from novorlike.sequencing.model import Model, shipped_models
from novorlike.sequencing.pipeline import Pipeline
from novorlike.sequencing.stages.gap_weights import UNTRAINED_GAP_WEIGHTS


def _stage_seconds(path: Path, sequencer: Sequencer) -> Counter[str]:
    seconds: Counter[str] = Counter()
    start = time.perf_counter()
    spectra = list(read_spectra(path))
    seconds["read (gzipped MGF)"] = time.perf_counter() - start
    calibrations, judge = sequencer.calibrate(spectra), Pipeline.judge

    def judge_and_note(pipeline, picks):
        verdicts = judge(pipeline, picks)
        seconds.update(pipeline.seconds)
        return verdicts

    with patch.object(Pipeline, "judge", judge_and_note):
        before, start = seconds.total(), time.perf_counter()
        for batch in batched(spectra):
            sequencer.sequence_batch(batch, calibrations)
        seconds["checks and calls"] = time.perf_counter() - start - (seconds.total() - before)
    return Counter({stage: value / len(spectra) for stage, value in seconds.items()})


def time_by_stage(data: Path) -> Table:
    chosen, columns = [each for each in SETS if each.name in ("hcd_human", "qtof", "trap")], []
    for each in chosen:
        for _ in range(2):  # the first time loads kernels and tables
            seconds = _stage_seconds(each.path(data), Sequencer(each.settings()))
        columns.append(seconds)
    table = [("Stage", *(each.name for each in chosen))]
    table += [(stage, *(f"{c[stage] / c.total():.0%}" for c in columns)) for stage in columns[0]]
    return [*table, ("in all, ms a spectrum", *(f"{1000 * c.total():.2f}" for c in columns))]


def ablation(data: Path) -> Table:
    """Each row adds one stage to the row above. Figures are means over the sets."""
    full = EFFORTS["default"]
    sweep = full.unpriced().sweeps[-1]

    def only(trials: int, duellists: int = 1, **changes) -> Effort:
        graph, sweeps = replace(full.graph, trials=trials), (replace(sweep, **changes),)
        return Effort(graph=graph, sweeps=sweeps, shortlist=1, duellists=duellists)

    best_path, most = only(1, rounds=(), drafts=1), full.graph.trials
    # Each with whether the run is calibrated, and whether the score for gaps is the learned one.
    steps = (
        ("Dynamic programme's best path, default windows", best_path, False, False),
        ("+ calibrating the run", best_path, True, False),
        ("+ ranking many paths in full context", only(1, rounds=()), True, False),
        ("+ refinement", only(1), True, False),
        ("+ the learned score for gaps", only(1), True, True),
        ("+ other precursor masses", only(most), True, True),
        ("+ duels", only(most, full.duellists), True, True),
        ("+ a sketch first, and stopping early", full, True, True),
    )
    sums = {name: [0.0, 0.0] for name, *_ in steps}
    untrained = {
        name: replace(Model.load(name), gap_weights=UNTRAINED_GAP_WEIGHTS)
        for name in shipped_models()
    }
    for each in SETS:
        labelled, shipped = each.read(data), Sequencer(each.settings())
        plain = shipped.with_caller(shipped.caller.with_models(untrained))
        spectra = [item.spectrum for item in labelled]
        measured, blank = shipped.calibrate(spectra, THREADS), RunCalibrations()
        high, low = (with_tolerances(c, shipped.settings) for c in (blank.high, blank.low))
        for name, effort, calibrated, learned in steps:
            calibrations = measured if calibrated else replace(measured, high=high, low=low)
            sequencer = shipped if learned else plain
            with patch.dict(EFFORTS, default=effort):
                work = [(batch, calibrations) for batch in batched(spectra)]
                found = in_threads(lambda job, s=sequencer: s.sequence_batch(*job), work, THREADS)
                metrics = judge_calls(labelled, [call for calls in found for call in calls])
            sums[name][0] += metrics.residue_recall / len(SETS)
            sums[name][1] += metrics.peptide_recall / len(SETS)
    rows = [(name, f"{residue:.3f}", f"{peptide:.3f}") for name, (residue, peptide) in sums.items()]
    return [("Stages", "Residue recall", "Peptide recall"), *rows]
