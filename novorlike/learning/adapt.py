"""Adapting a model to a user's spectra: with their labels, or with its own confident calls."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from novorlike.learning.boosting import Schedule
from novorlike.learning.examples import Mapper, Mix, Source, on_threads
from novorlike.learning.library import Library, Part
from novorlike.learning.prior import fit_prior
from novorlike.learning.stages import Fitter
from novorlike.learning.train import training_record
from novorlike.parallel.batches import in_threads
from novorlike.runs.sequencer import Sequencer
from novorlike.sequencing.model import Model
from novorlike.spectra.activation import guess_activation
from novorlike.spectra.spectrum import LabelledSpectrum, Spectrum

FEWEST_CALLS = 40
_CONFIDENT = 0.75  # the score from which a call serves as a label
_COPIES, _MOST_EXAMPLES = 6, 12_000


def _sources(libraries: Sequence[Library], hardship: float) -> list[Source]:
    sources = []
    for library in libraries:
        share, low = len(library.spectra), library.calibration.low_resolution
        changes = () if library.activation in ("etd", "ethcd") else ("mutate",)
        sources.append(Source(library, share, low, changes, hardship, as_measured=0.25))
    return sources


def _fit(
    base: Model, sources: list[Source], parts: tuple[Part, ...], seed: int, mapper: Mapper | None
) -> Fitter:
    """A few cautious trees for each stage, on top of the base model's."""
    peptides = [
        (item.peptide.sequence, source.library.settings.enzyme)
        for source in sources
        for item in source.library.part(*parts)
    ]
    count = min(_COPIES * len(peptides), _MOST_EXAMPLES)
    model = replace(base, prior=fit_prior(dict.fromkeys(peptides), base.prior))
    fitter = Fitter(model, Mix(sources, mapper), parts, np.random.default_rng(seed))
    with threadpool_limits(1):
        fitter.sites(count // 2, Schedule(16, 0.15, 40_000, penalty=60, leaves=24))
        fitter.edges(count // 2, Schedule(12, 0.1, 40_000, penalty=40, leaves=16))
        fitter.intensities(count // 2, Schedule(24, 0.15, 40_000, 0.7, penalty=100, leaves=16))
        cut = Schedule(24, 0.08, 40_000, penalty=60, leaves=16)
        fitter.ranking(count, cut, replace(cut, trees=8, leaves=8), afresh=False)
    return fitter


def adapt(
    base: Model, libraries: Sequence[Library], seed: int = 0, mapper: Mapper | None = None
) -> Model:
    """A model adapted to labelled libraries. Their test peptides stay unseen."""
    sources = _sources(libraries, hardship=0.3)
    fitter = _fit(base, sources, ("fit",), seed, mapper)
    fitter.gaps(min(sum(len(library.part("fit")) for library in libraries), 1000), penalty=400)
    fitter.parts = ("confidence",)
    count = min(3 * sum(len(library.part("confidence")) for library in libraries), 3000)
    gentle = Schedule(10, 0.1, penalty=400, leaves=4, longest_step=0.4)
    fitter.confidences(max(count, 32), gentle, replace(gentle, penalty=100))
    record = training_record(sources, seed, base={"name": base.name, **base.record})
    return replace(fitter.model, record=record)


def adapt_to_run(
    sequencer: Sequencer,
    spectra: Sequence[Spectrum],
    threads: int = 1,
    notify: Callable[[str], None] | None = None,
) -> Sequencer:
    """A sequencer whose models have learnt from their own confident calls on these spectra.

    Labelling a spectrum with its own call would teach nothing, so most examples are weakened
    first: the model learns to read from few peaks what it read from many.
    """
    calibrations, settings = sequencer.calibrate(spectra, threads), sequencer.settings
    groups: dict[tuple[str, bool], list[LabelledSpectrum]] = {}
    for calls in in_threads(
        lambda job: sequencer.sequence_batch(*job),
        sequencer.plan(spectra, threads, None, calibrations),
        threads,
    ):
        for call in calls:
            if call.best and call.best.score >= _CONFIDENT and len(call.best.peptide) > 5:
                spectrum = replace(call.spectrum, charges=(call.best.charge,))
                key = call.model, calibrations.is_low(spectrum)
                groups.setdefault(key, []).append(LabelledSpectrum(spectrum, call.best.peptide))
    libraries: dict[str, list[Library]] = {}
    for (name, low), items in groups.items():
        guesses = Counter(guess_activation(item.spectrum, low) for item in items)
        activation = settings.fragmentation or guesses.most_common(1)[0][0]
        calibration = calibrations.of(items[0].spectrum)
        library = Library(name, tuple(items), settings, calibration, activation, Counter())
        libraries.setdefault(name, []).append(library)
    adapted, messages = {}, []
    for name, own in libraries.items():
        if (count := sum(len(library.spectra) for library in own)) >= FEWEST_CALLS:
            everything: tuple[Part, ...] = ("fit", "confidence", "test")
            fitter = _fit(
                sequencer.caller.model(name), _sources(own, 0.8), everything, 0, on_threads(threads)
            )
            adapted[name] = replace(fitter.model, name=f"{name} (adapted)")
            messages.append(f"Adapted {name} to {count:,} confident calls")
    if notify:
        notify("; ".join(messages) or f"Not adapted: fewer than {FEWEST_CALLS} confident calls")
    return sequencer.with_caller(sequencer.caller.with_models(adapted))
