"""What `predict --adapt` and `train --base` gain on each validation set."""

import zlib
from dataclasses import replace
from pathlib import Path

from page import Table
from sets import SETS, THREADS, measure, recalls

from novorlike import Sequencer
from novorlike.errors import InputError
from novorlike.evaluation.metrics import Metrics
from novorlike.learning.adapt import adapt, adapt_to_run
from novorlike.learning.examples import on_threads
from novorlike.learning.library import survey
from novorlike.learning.train import check_libraries, judge_calls
from novorlike.sequencing.model import Model

FOLDS = 3


def _row(name: str, before: Metrics, after: Metrics) -> tuple[str, ...]:
    gains = (
        after.residue_recall - before.residue_recall,
        after.peptide_recall - before.peptide_recall,
    )
    gain = " / ".join(f"{100 * each:+.1f}" for each in gains)
    return name, recalls(before), recalls(after), gain, f"{after.calibration_error:.3f}"


def unlabelled(data: Path) -> Table:
    table = [("Set", "Shipped", "`--adapt`", "Gain in points", "Calibration error")]
    for each in SETS:
        labelled, shipped = each.read(data), Sequencer(each.settings())
        adapted = adapt_to_run(shipped, [item.spectrum for item in labelled], THREADS)
        table.append(_row(each.name, measure(shipped, labelled), measure(adapted, labelled)))
    return table


def labelled(data: Path) -> Table:
    """Each fold of peptides is sequenced by a model adapted to the other folds."""
    table = [("Set", "Shipped", "`--base`", "Gain in points", "Calibration error")]
    for each in SETS:
        items, settings = each.read(data), each.settings()
        spectra = [item.spectrum for item in items]
        before = list(Sequencer(settings).run(spectra, THREADS))
        base, after = Model.load(next(call.model for call in before if call.model)), list(before)
        bare = [item.peptide.sequence.replace("I", "L") for item in items]
        folds = [zlib.crc32(sequence[::-1].encode()) % FOLDS for sequence in bare]
        try:
            for fold in range(FOLDS):
                others = [item for item, own in zip(items, folds, strict=True) if own != fold]
                library = survey(each.name, others, settings.fragmentation)
                check_libraries([library])
                model = replace(adapt(base, [library], mapper=on_threads(THREADS)), name="adapted")
                for k, call in enumerate(Sequencer(settings, model).run(spectra, THREADS)):
                    after[k] = call if folds[k] == fold else after[k]
        except InputError:
            table.append(
                (each.name, recalls(judge_calls(items, before)), "too few peptides", "", "")
            )
            continue
        table.append(_row(each.name, judge_calls(items, before), judge_calls(items, after)))
    return table
