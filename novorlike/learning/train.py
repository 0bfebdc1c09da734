"""Training a model from libraries, stage by stage, and testing it on held-out peptides."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from novorlike.errors import InputError
from novorlike.evaluation.metrics import Metrics, evaluate
from novorlike.learning.boosting import Schedule
from novorlike.learning.examples import Mapper, Mix, Source
from novorlike.learning.library import Library
from novorlike.learning.prior import fit_prior
from novorlike.learning.stages import Fitter
from novorlike.runs.sequencer import Sequencer
from novorlike.sequencing.calls import Call
from novorlike.sequencing.model import Model
from novorlike.sequencing.settings import Settings
from novorlike.spectra.spectrum import LabelledSpectrum
from novorlike.version import __version__

Notify = Callable[[str], None]

FEWEST_PEPTIDES = 30
_MOST_TESTED = 1500


@dataclass(frozen=True)
class Plan:
    """How much to learn. `examples` is for a round of ranking; other stages take shares of it."""

    examples: int
    site: Schedule
    edge: Schedule
    intensity: Schedule
    cut: Schedule
    peptide: Schedule
    duel: Schedule
    worth: Schedule
    residue: Schedule
    probability: Schedule

    @classmethod
    def for_examples(cls, examples: int) -> "Plan":
        """As many trees as this many examples can support."""
        size = min(examples / 90_000, 1.0) ** 0.45
        # Small samples cost more accuracy than few trees do.
        sample = round(400_000 * size**1.5)

        def trees(most: int) -> int:
            return 4 * max(round(most * size / 4), 2)

        return cls(
            examples,
            site=Schedule(trees(80), 0.35, sample * 3 // 4, penalty=100 * size),
            edge=Schedule(trees(120), 0.35, sample, penalty=60 * size),
            intensity=Schedule(trees(120), 0.22, sample // 2, 0.6, penalty=100),
            cut=Schedule(trees(300), 0.4, sample * 3 // 2, 0.3, penalty=400 * size),
            peptide=Schedule(trees(40), 0.12, sample // 2, penalty=200 * size, leaves=24),
            duel=Schedule(trees(180), 0.14, sample // 2, 0.4, penalty=300),
            worth=Schedule(trees(80), 0.12, sample // 2, penalty=30, leaves=16),
            residue=Schedule(
                trees(180), 0.09, sample // 2, penalty=300, leaves=32, longest_step=0.4
            ),
            probability=Schedule(trees(100), 0.07, sample // 2, penalty=100, leaves=16),
        )


def default_sources(libraries: Sequence[Library]) -> list[Source]:
    """Each library as measured, weakened, and changed into other peptides."""
    sources = []
    for library in libraries:
        share, low = len(library.spectra) ** 0.7, library.calibration.low_resolution
        sources.append(Source(library, 0.5 * share, low, as_measured=0.4))
        # Only b and y ions can be moved to another peptide.
        changes = () if library.activation in ("etd", "ethcd") else ("mutate",)
        sources.append(Source(library, 0.5 * share, low, changes))
    return sources


def check_libraries(libraries: Sequence[Library], fewest: int = FEWEST_PEPTIDES) -> bool:
    """Refuse libraries that cannot train one model; return whether they hold c and z ions."""
    kinds = {library.activation in ("etd", "ethcd") for library in libraries}
    if len(kinds) > 1:
        raise InputError(
            "The libraries mix electron transfer with collisions, and a model reads one kind. "
            "Train one model for each."
        )
    count = len({item.peptide.sequence for library in libraries for item in library.spectra})
    if count < fewest or not all(
        any(library.part(part) for library in libraries) for part in ("fit", "confidence")
    ):
        raise InputError(
            f"{', '.join(library.name for library in libraries)}: {count} distinct peptides are "
            f"too few to train on and to hold some out. Give at least {max(fewest, 2 * count)}."
        )
    return kinds.pop()


def train(
    sources: Sequence[Source],
    plan: Plan,
    electron: bool = False,
    seed: int = 0,
    mapper: Mapper | None = None,
    notify: Notify = lambda _: None,
) -> Model:
    """Fit every stage from nothing. The result depends only on the sources, plan and seed."""
    libraries = list(dict.fromkeys(source.library for source in sources))
    peptides = {
        (item.peptide.sequence, library.settings.enzyme): None
        for library in libraries
        if not library.predicted
        for item in library.part("fit")
    }
    model = Model("new", electron, fit_prior(peptides))
    fitter = Fitter(model, Mix(sources, mapper), ("fit",), np.random.default_rng(seed))
    count, started = plan.examples, time.monotonic()
    # Each round of ranking, or of the gap score, learns from what the one before it would find.
    rough = replace(plan.cut, trees=plan.cut.trees // 8), replace(plan.peptide, trees=0)
    finer = replace(plan.cut, rate=0.6 * plan.cut.rate)
    caution = 20 * max(30_000 / count, 1)  # few peptides are soon learnt by heart

    def worth() -> None:
        fitter.parts = ("confidence",)
        fitter.worth(count // 6 + 300, plan.worth)

    steps: dict[str, Callable[[], None]] = {
        "sites": lambda: fitter.sites(count // 5 + 300, plan.site),
        "edges": lambda: fitter.edges(count // 5 + 300, plan.edge),
        "first gap score": lambda: fitter.gaps(count // 80 + 100, caution),
        "second gap score": lambda: fitter.gaps(count // 20 + 100, caution),
        "intensities": lambda: fitter.intensities(count * 3 // 4, plan.intensity),
        "first ranking": lambda: fitter.ranking(count // 16 + 200, *rough, afresh=True),
        "second ranking": lambda: fitter.ranking(count, plan.cut, plan.peptide, afresh=True),
        "third ranking": lambda: fitter.ranking(count, finer, plan.peptide, afresh=False),
        "duels": lambda: fitter.duels(count * 2 // 3, plan.duel),
        "the worth of more work": worth,
        "confidences": lambda: fitter.confidences(count // 3 + 300, plan.residue, plan.probability),
    }
    with threadpool_limits(1):  # sums in a fixed order
        for number, (name, step) in enumerate(steps.items()):
            fitter.rng = np.random.default_rng([seed, number])  # so a stage can be redone alone
            step()
            notify(f"Fitted {name} ({time.monotonic() - started:.0f} s)")
    return replace(fitter.model, record=training_record(sources, seed, plan=asdict(plan)))


def training_record(sources: Sequence[Source], seed: int, **details: Any) -> dict[str, Any]:
    """What a model was made from, for its file."""
    libraries = dict.fromkeys(source.library for source in sources)
    return {
        "novorlike": __version__,
        "seed": seed,
        "libraries": {library.name: len(library.spectra) for library in libraries},
        "sources": [
            vars(source)
            | {"library": source.library.name, "host": source.host and source.host.name}
            for source in sources
        ],
        **details,
    }


def judge_calls(labelled: Sequence[LabelledSpectrum], calls: Sequence[Call]) -> Metrics:
    """The figures of some calls against their labels."""
    return evaluate(
        (item.peptide, best.peptide, best.aa_scores, best.probability)
        if (best := call.best)
        else (item.peptide, None, (), None)
        for item, call in zip(labelled, calls, strict=True)
    )


def held_out(model: Model, library: Library, threads: int = 1) -> Metrics | None:
    """Figures on a library's test peptides, sequenced as `predict` would; None if it has none."""
    tested = library.part("test")
    if not tested:
        return None
    tested = tested[:: len(tested) // _MOST_TESTED + 1]
    values = library.settings.describe()
    values["fragmentation"] = library.activation
    calls = Sequencer(Settings(**values), model).run((item.spectrum for item in tested), threads)
    return judge_calls(tested, list(calls))
