"""Fitting the shipped rescorer on runs that are made from the libraries."""

from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from recipes import Libraries, made_runs
from threadpoolctl import threadpool_limits

from novorlike.chemistry.peptide import Peptide
from novorlike.formats.io.output import Output
from novorlike.learning.examples import Source
from novorlike.learning.library import Library, Part
from novorlike.learning.made_runs import Character, MadeRun, make_run
from novorlike.learning.rescoring import Lesson, fit_rescorer, fit_to_clean_runs, read_run
from novorlike.runs.rescoring.rescorer import FILE
from novorlike.runs.sequencer import Sequencer
from novorlike.sequencing.caller import Caller
from novorlike.sequencing.model import Model
from novorlike.sequencing.settings import Settings

SPECTRA = 54_000  # in all the runs together
# Single spectra that a search identified; of each as many, so that the large libraries do not rule.
_CLEAN = (
    *("hcd_hfx", "hcd_hfx_weak", "hcd_runs", "hcd_sparse", "timstof"),
    *("trap_runs", "trap_wide_precursor", "trap_blocked_amines"),
)
_OF_EACH = 200
_SMALLEST, _LARGEST = 40, 900
_CROWDED, _CROWDS = 0.3, (1500, 5000, 20_000)  # the share of runs that stand for longer ones


def lessons(
    source: Source,
    parts: tuple[Part, ...],
    left: float,
    others: list[Peptide],
    caller: Caller,
    seed: int,
) -> list[Lesson]:
    """Runs of one source, until they have about `left` spectra."""
    rng, made = np.random.default_rng(seed), []
    while left > _SMALLEST:
        run = make_run(source, parts, Character.draw(rng, _SMALLEST, min(left, _LARGEST)), rng)
        crowd = []
        if rng.random() < _CROWDED:
            own = {end for p in run.peptides for end in (p.sequence[:6], p.sequence[-6:])}
            drawn = (others[k] for k in rng.permutation(len(others))[: rng.choice(_CROWDS)])
            crowd = [p for p in drawn if not {p.sequence[:6], p.sequence[-6:]} & own]
        left -= len(run.spectra)
        made.append(read_run(run, caller, crowd, rng))
    return made


def as_measured(library: Library, caller: Caller) -> Lesson:
    """A run of real spectra of the peptides that no ranking tree has seen."""
    items = library.part("confidence", "test")
    items = items[:: len(items) // _OF_EACH + 1]
    settings = library.settings.changed(fragmentation=library.activation)
    spectra, sequencer = [item.spectrum for item in items], Sequencer(settings)
    calibrations = sequencer.with_caller(caller.with_settings(settings)).calibrate(spectra)
    run = MadeRun(settings, spectra, [*map(calibrations.of, spectra)], [i.peptide for i in items])
    return read_run(run, caller, [], np.random.default_rng(0))


def caller_of(folder: Path) -> Caller:
    """One that uses the models in a folder, and the shipped ones for any that it lacks."""
    models = {path.stem: Model.load(path) for path in folder.glob("*.npz")}
    return Caller(Settings()).with_models(models)


def build_rescorer(libraries: Libraries, folder: Path, jobs: int) -> None:
    recipe, caller = made_runs(libraries), caller_of(folder)
    per_share = SPECTRA / sum(source.share for source, _ in recipe)
    others = list({item.peptide: None for item in libraries["hcd_hfx"].part("fit")})
    with threadpool_limits(1):
        by_source = Parallel(jobs, prefer="threads")(
            delayed(lessons)(source, parts, per_share * source.share, others, caller, seed)
            for seed, (source, parts) in enumerate(recipe)
        )
        every = [lesson for own in by_source for lesson in own]
        rescorer = fit_rescorer(every, np.random.default_rng(0))
        rescorer = fit_to_clean_runs(rescorer, [as_measured(libraries[n], caller) for n in _CLEAN])
    (folder / FILE).parent.mkdir(exist_ok=True)
    with Output(folder / FILE, force=True).binary() as stream:
        rescorer.write(stream)
