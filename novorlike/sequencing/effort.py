"""How widely each effort level looks."""

import functools
from dataclasses import dataclass, replace
from typing import Any

from novorlike.features.layout import require_at_most, require_fit
from novorlike.sequencing.stages.fill import MAX_BEAM
from novorlike.sequencing.stages.paths import STEP


@dataclass(frozen=True, kw_only=True)
class Round:
    """One round of refinement."""

    leaders: int  # candidates that are refined
    stretches: int  # weak stretches replaced in the best of them; half as many in the others
    new: int  # candidates that it may add
    price: float = 0.0  # as for a sweep
    margin: float = 5.5  # a replacement that looks this much worse than the best is not scored


@dataclass(frozen=True, kw_only=True)
class GraphSize:
    """How large a spectrum's graphs are, and how many."""

    trials: int  # precursor masses tried at one charge
    trial_margin: float = 1e9  # how far behind the first another isotope may be
    sources: int  # the strongest peaks that may suggest sites
    nodes: int  # sites kept for a peptide of 1,000 Da
    reach: int  # Da: the longest gap between two sites of middling rank
    edge_margin: float = 1e9  # how far behind the best an edge's path may be, before any tree


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """One pass from the graphs to refined candidates."""

    paths: int  # paths kept at each node
    drafts: int  # candidates made from paths
    beam: int  # partial strings kept while filling a gap
    rounds: tuple[Round, ...]
    price: float = 0.0  # the gain that the `worth` trees must expect, or the spectrum is settled

    def __post_init__(self) -> None:
        require_at_most(MAX_BEAM, self.beam, "Strings in a beam")
        require_fit(STEP["back"], self.paths, "Paths at a node")

    def capacity(self, trials: int) -> int:
        """The most candidates that it can add."""
        drafted = self.drafts + (trials - 1) * (self.drafts // 2)
        return drafted + sum(each.new for each in self.rounds)


@dataclass(frozen=True, kw_only=True)
class Effort:
    """The bounds of the work spent on one spectrum."""

    graph: GraphSize
    sweeps: tuple[Sweep, ...]
    shortlist: int  # candidates that get confidences
    margin: float = 9.0  # unless they are this far behind the best
    duellists: int = 10  # leaders that are compared in pairs

    def listing(self, top: int) -> "Effort":
        """The same effort, widened if need be to rank `top` candidates however poor."""
        if top == 1:
            return self
        if top <= self.shortlist:
            return replace(self, margin=1e9)
        base = max(self, EFFORTS["default"], key=lambda effort: effort.capacity)
        last = base.sweeps[-1]
        more = Round(leaders=2, stretches=20, new=2 * top)
        paths, drafts = max(last.paths, top), max(last.drafts, top)
        wide = replace(last, paths=paths, drafts=drafts, rounds=(*last.rounds, more))
        return replace(base, sweeps=(wide,), shortlist=top, margin=1e9).unpruned().unpriced()

    def _in_every_round(self, **changes: Any) -> "Effort":
        sweeps = (
            replace(sweep, rounds=tuple(replace(each, **changes) for each in sweep.rounds))
            for sweep in self.sweeps
        )
        return replace(self, sweeps=tuple(sweeps))

    def unpruned(self) -> "Effort":
        """The same effort, scoring replacements however poor they look."""
        return self._in_every_round(margin=1e9)

    def unpriced(self) -> "Effort":
        """The same effort, spent in full on every spectrum."""
        sweeps = tuple(replace(sweep, price=0.0) for sweep in self.sweeps)
        return replace(self, sweeps=sweeps)._in_every_round(price=0.0)

    @functools.cached_property
    def capacity(self) -> int:
        """The most candidates that one spectrum can have."""
        return sum(sweep.capacity(self.graph.trials) for sweep in self.sweeps)


LEADERS = 12  # the shortlist when the whole run is to choose among them

# Enough to read a clean spectrum, and to tell junk from a spectrum that is merely hard.
_SKETCH = Sweep(
    paths=4,
    drafts=4,
    beam=7,
    rounds=(
        Round(leaders=1, stretches=7, new=7, margin=8),
        Round(leaders=2, stretches=12, new=14, price=0.01),
    ),
)
_FULL = Sweep(
    paths=26,
    drafts=26,
    beam=10,
    rounds=(Round(leaders=3, stretches=13, new=26, price=0.012),) * 4,
    price=0.022,
)
_WIDE = Sweep(
    paths=280,
    drafts=340,
    beam=32,
    rounds=(
        Round(leaders=10, stretches=32, new=220, margin=14),
        *[Round(leaders=8, stretches=28, new=110, margin=7.5)] * 5,
    ),
)
_ONE_MORE = Round(leaders=1, stretches=6, new=5, price=0.1)

# The confidence trees tell sweeps apart by `beam`: refit them after changing one.
EFFORTS = {
    "fast": Effort(
        graph=GraphSize(
            trials=2, trial_margin=0.05, sources=90, nodes=28, reach=400, edge_margin=12
        ),
        sweeps=(replace(_SKETCH, beam=8, rounds=(_SKETCH.rounds[0], _ONE_MORE)),),
        shortlist=1,
        duellists=4,
    ),
    "default": Effort(
        graph=GraphSize(
            trials=3, trial_margin=0.07, sources=220, nodes=52, reach=420, edge_margin=13
        ),
        sweeps=(_SKETCH, _FULL),
        shortlist=4,
    ),
    "thorough": Effort(
        graph=GraphSize(trials=4, sources=360, nodes=84, reach=480),
        sweeps=(_WIDE,),
        shortlist=10,
        duellists=20,
    ),
}
# For scoring given peptides, whose confidences need no more than what a graph believes.
GRAPH_ONLY = replace(
    EFFORTS["fast"], sweeps=(Sweep(paths=1, drafts=1, beam=8, rounds=()),), duellists=1
)
# What the ranking trees learn from: narrower than the default, as they see only the leaders.
TRAINING = Effort(
    graph=GraphSize(trials=3, sources=230, nodes=52, reach=430, edge_margin=14),
    sweeps=(
        Sweep(
            paths=22,
            drafts=24,
            beam=14,
            rounds=(
                Round(leaders=2, stretches=14, new=32),
                Round(leaders=1, stretches=14, new=20),
                Round(leaders=1, stretches=12, new=12),
            ),
        ),
    ),
    shortlist=3,
    duellists=1,
)
