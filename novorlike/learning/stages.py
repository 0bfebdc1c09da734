"""Fitting each stage. Every function adds to what the model has, so it also serves to adapt one."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize, sparse

from novorlike.features.confidence import (
    PICK,
    RESIDUE_CONFIDENCE_ROW,
    describe_picks,
    probabilities,
)
from novorlike.features.measures import MAIN_WEIGHT, SITE_EVIDENCE
from novorlike.features.peptides import UNTRAINED_WEIGHTS
from novorlike.jit import Array
from novorlike.learning import extract
from novorlike.learning.augmentation.changes import Rng
from novorlike.learning.boosting import Booster, Schedule
from novorlike.learning.examples import Mix
from novorlike.learning.gaps import gap_examples
from novorlike.learning.library import Part
from novorlike.learning.losses import (
    logistic,
    path_gradients,
    rival_gradients,
    softmax_pair,
    squared,
)
from novorlike.sequencing.model import INTENSITY_TREES, Model
from novorlike.sequencing.pipeline import WORTH_BASELINE
from novorlike.sequencing.stages.scores import SITE_BASELINE
from novorlike.trees.ensemble import Ensemble

# Intensities are predicted from these features alone, none of which looks at the cut's own peaks.
_INTENSITY_FEATURES = (
    "site.spectrum.",
    "sequence.",
    "site.above_lowest_peak",
    "site.position",
    "site.prefix_mass",
    "site.suffix_mass",
    "site.labile_loss",
)

_EVIDENCE = [SITE_EVIDENCE, *range(MAIN_WEIGHT, len(UNTRAINED_WEIGHTS))]  # the rest are priors
_WRONG_STRING = 0.002  # its reward, which bounds what a wrong label costs


def _starts(sizes: Array) -> Array:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


class Fitter:
    """Fits stages of `model` on examples of the peptides in `parts`, replacing it as it goes."""

    def __init__(self, model: Model, mix: Mix, parts: tuple[Part, ...], rng: Rng) -> None:
        self.model, self.mix, self.parts, self.rng = model, mix, parts, rng

    def _collect(self, extractor: extract.Extractor, count: int) -> list[Array]:
        return self.mix.collect(partial(extractor, self.model), self.parts, count, self.rng)

    def _booster(
        self,
        stage: str,
        rows: Array,
        base: Array,
        schedule: Schedule,
        columns: list[int] | None = None,
    ) -> Booster:
        scores = np.zeros(len(rows), np.float32) + base
        booster = Booster(rows, scores, schedule, self.rng, columns)
        booster.start_from(self.model.trees[stage])
        return booster

    def _extend(self, stage: str, trees: Ensemble) -> None:
        grown = {stage: self.model.trees[stage] + trees}
        self.model = replace(self.model, trees=self.model.trees | grown)

    def sites(self, count: int, schedule: Schedule) -> None:
        """The log odds that a site is a cleavage."""
        rows, labels = self._collect(extract.site_examples, count)
        self._extend(
            "site", self._booster("site", rows, SITE_BASELINE, schedule).run(logistic(labels))
        )

    def edges(self, count: int, schedule: Schedule) -> None:
        """Edge scores whose sums rank the paths through true sites first."""
        rows, base, edges, rewards, sizes = self._collect(extract.edge_examples, count)
        loss = partial(path_gradients, edges, _starts(sizes), rewards)
        self._extend("edge", self._booster("edge", rows, base, schedule).run(loss))

    def gaps(self, count: int, penalty: float) -> None:
        """The weights under which a stretch's true residues beat other strings of their mass."""
        terms, sizes = self._collect(gap_examples, count)
        if len(sizes):
            starts, weights = _starts(sizes), self.model.gap_weights
            rewards = np.full(len(terms), _WRONG_STRING)
            rewards[starts[:-1]] = 1
            changes = _weight_changes(terms, starts, rewards, terms @ weights, penalty)
            self.model = replace(self.model, gap_weights=weights + changes)

    def intensities(self, count: int, schedule: Schedule) -> None:
        """The amplitude of each main ion; the doubly charged ones get half the trees."""
        rows, observed = self._collect(extract.intensity_examples, count)
        names = self.model.feature_names("cut")
        columns = [k for k, name in enumerate(names) if name.startswith(_INTENSITY_FEATURES)]
        for ion, stage in enumerate(INTENSITY_TREES):
            own = replace(schedule, trees=schedule.trees // self.model.ions[ion].charge)
            booster = self._booster(stage, rows, 0, own, columns)
            self._extend(stage, booster.run(squared(observed[:, ion].copy())))

    def ranking(self, count: int, cut: Schedule, peptide: Schedule, afresh: bool) -> None:
        """Cut and peptide trees, grown in turn under one loss.

        With `afresh`, the present ones only find the candidates; the baseline weights are then
        fitted anew and the trees replaced.
        """
        cut_rows, rows, measures, rewards, sizes, members, pools = self._collect(
            extract.ranking_examples, count
        )
        if not len(pools):
            return
        starts = _starts(pools[:, 0])
        members += np.repeat(_starts(pools[:, 1])[:-1], pools[:, 2]).astype(np.int32)
        ones = np.ones(len(members), np.float32)
        holds = sparse.csr_array((ones, members, _starts(sizes)), shape=(len(rows), len(cut_rows)))
        if afresh:
            untrained = measures @ UNTRAINED_WEIGHTS
            weights = UNTRAINED_WEIGHTS + _weight_changes(measures, starts, rewards, untrained, 2)
            weights[_EVIDENCE] /= 2  # the trees make better use of the peaks than a line does
            cleared = dict.fromkeys(("cut", "peptide"), Ensemble.empty())
            self.model = replace(self.model, weights=weights, trees=self.model.trees | cleared)
        cuts = self._booster("cut", cut_rows, 0, cut)
        peptides = self._booster("peptide", rows, measures @ self.model.weights, peptide)
        if not afresh:
            scores = peptides.scores + holds @ cuts.scores
            changes = _weight_changes(measures, starts, rewards, scores, 200)
            peptides.scores += measures @ changes
            self.model = replace(self.model, weights=self.model.weights + changes)
        while not (cuts.done and peptides.done):
            now, wanted, _ = softmax_pair(starts, rewards, peptides.scores + holds @ cuts.scores)
            behind = len(peptides.trees) * cut.trees < len(cuts.trees) * peptide.trees
            if cuts.done or (behind and not peptides.done):
                peptides.step(*rival_gradients(now, wanted))
            else:
                on_cuts = (share.astype(np.float32) @ holds for share in (now, wanted))
                cuts.step(*rival_gradients(*on_cuts))
        self._extend("cut", cuts.trees)
        self._extend("peptide", peptides.trees)

    def duels(self, count: int, schedule: Schedule) -> None:
        """What two leaders' differences add to the log odds that one is the better."""
        rows, leads, better, weights = self._collect(extract.duel_examples, count)
        booster = self._booster("duel", rows, leads, schedule)
        self._extend("duel", booster.run(logistic(better, weights)))

    def worth(self, count: int, schedule: Schedule) -> None:
        """What further work on a query would gain. Fit it on peptides not yet seen."""
        rows, gains = self._collect(extract.worth_examples, count)
        booster = self._booster("worth", rows, WORTH_BASELINE, schedule)
        self._extend("worth", booster.run(logistic(gains)))

    def confidences(self, count: int, residue: Schedule, peptide: Schedule) -> None:
        """The probabilities of residues and peptides. Fit them on peptides not yet seen."""
        rows, base, labels, whole = self._collect(extract.confidence_examples, count)
        booster = self._booster("residue", rows, base, residue)
        self._extend("residue", booster.run(logistic(labels)))
        picks = np.zeros(len(whole), PICK)
        picks["first"] = _starts(whole[:, 0])[:-1]
        residue_rows = rows.view(RESIDUE_CONFIDENCE_ROW).ravel()
        pick_rows, base = describe_picks(picks, residue_rows, probabilities(booster.scores))
        booster = self._booster("probability", pick_rows, base, peptide)
        self._extend("probability", booster.run(logistic(whole[:, 1].astype(np.float32))))


def _weight_changes(
    measures: Array, starts: Array, rewards: Array, scores: Array, penalty: float
) -> Array:
    """The weights of the measures that best correct some scores, under an L2 penalty."""
    sizes = np.diff(starts)
    centred = measures - np.repeat(measures[starts[:-1]], sizes, axis=0)
    scale = centred.std(axis=0) + 0.05
    centred /= scale

    def loss(changes: Array) -> tuple[float, Array]:
        changed = scores + centred @ changes.astype(np.float32)
        now, wanted, value = softmax_pair(starts, rewards, changed)
        gradient = (now - wanted).astype(np.float32) @ centred + 2 * penalty * changes
        return (value + penalty * changes @ changes) / len(sizes), gradient / len(sizes)

    start, options = np.zeros(len(scale)), {"maxiter": 50}
    best = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
    return (best.x / scale).astype(np.float32)
