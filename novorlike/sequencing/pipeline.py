"""The pipeline for one batch, stage by stage. Training stops it midway to read the features."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from novorlike.chemistry.peptide import Peptide
from novorlike.errors import InputError
from novorlike.features.confidence import (
    PICK,
    describe_picks,
    describe_residues,
    probabilities,
    shortlist,
)
from novorlike.features.cuts import CUT_ROW, find_cuts
from novorlike.features.duels import find_duels
from novorlike.features.edges import find_edges
from novorlike.features.peptides import PEPTIDE_ROW, measure_candidates
from novorlike.features.progress import note_step
from novorlike.features.records import CANDIDATE, CUT, MAX_LENGTH, Graphs
from novorlike.features.sites import find_sites
from novorlike.features.tables import Tables
from novorlike.jit import Array
from novorlike.sequencing.effort import Effort, Round, Sweep
from novorlike.sequencing.model import INTENSITY_TREES, Model
from novorlike.sequencing.queries import Query, condition_queries, rival_charges
from novorlike.sequencing.stages.draft import draft_candidates
from novorlike.sequencing.stages.gap_weights import GAP_WEIGHTS
from novorlike.sequencing.stages.graph import note_beliefs, select_nodes
from novorlike.sequencing.stages.hints import gather_hints
from novorlike.sequencing.stages.pool import (
    add_given,
    count_unscored,
    reopen,
    settle_queries,
    store_scores,
)
from novorlike.sequencing.stages.refine import FILLED_GAPS, refine_candidates
from novorlike.sequencing.stages.scores import SITE_BASELINE, score_cuts
from novorlike.spectra.numeric import Floats, Records
from novorlike.spectra.precursor import choose_trials, propose_masses
from novorlike.trees.ensemble import as_matrix

WORTH_BASELINE = -2.0  # the log odds of a gain from further work
_CUTS_PER_CANDIDATE = 10  # room in the hash map of distinct cuts; candidates share most of theirs
_DUEL_MARGIN = 7.0  # a candidate further behind the best seldom makes it up

# Each batch takes and frees some tens of megabytes. glibc hands them back to the system, and
# has them zeroed again, unless it has once seen so large a block freed.
np.empty(30_000_000, np.uint8)


@dataclass(frozen=True)
class Verdicts:
    """Confidences for picked candidates. A pick's residues begin at its `first`."""

    picks: Records
    residue_rows: Records
    residue_base: Floats
    residues: Floats
    peptide_rows: Records
    peptide_base: Floats
    peptides: Floats


class Pipeline:
    """A batch of queries on its way through the pipeline."""

    def __init__(
        self,
        queries: Sequence[Query],
        tables: Tables,
        model: Model,
        effort: Effort,
        keep_rows: bool = False,
    ) -> None:
        """Condition the spectra."""
        self.tables, self.model, self.effort = tables, model, effort
        self.can_settle = model.can_settle
        self.seconds: Counter[str] = Counter()
        self._clock = time.perf_counter()
        self.spectra = condition_queries(queries, tables)
        guesses = propose_masses(self.spectra, tables.pair_offset, effort.graph.trials)
        self._rival_charges, self.sweep = rival_charges(queries), effort.sweeps[-1]
        margin = effort.graph.trial_margin
        self.trials = choose_trials(self.spectra, guesses, self._rival_charges, margin)
        size, capacity = len(queries), effort.capacity
        self.pool = np.empty((size, capacity), CANDIDATE)
        self.counts, self._scored, self._rivals = np.zeros((3, size), np.int64)
        self._seen = np.zeros(
            (size, 1 << (_CUTS_PER_CANDIDATE * capacity).bit_length(), 2), np.int32
        )
        self._filled = np.zeros((size, FILLED_GAPS), np.int64)
        self.cuts, self._cut_count = np.empty(0, CUT), 0
        self._before_duels: tuple[Any, Floats] | None = None
        self._cut_trees = tuple(model.trees[s].grouped for s in (*INTENSITY_TREES, "site", "cut"))
        self._keep_rows, self._open = keep_rows, size
        self.cut_rows: list[Records] = []
        self.peptide_rows = np.empty(self.pool.shape if keep_rows else 0, PEPTIDE_ROW)
        self._lap("condition peaks")

    def _lap(self, stage: str) -> None:
        before, self._clock = self._clock, time.perf_counter()
        self.seconds[stage] += self._clock - before  # type: ignore[assignment]

    def find_sites(self) -> None:
        """List each trial's sites with their features."""
        self.sites, self.site_rows, self.site_starts = find_sites(
            self.spectra, self.tables.array, self.trials, sources=self.effort.graph.sources
        )
        self._lap("site features")

    def find_nodes(self) -> None:
        """Score the sites, and keep the best."""
        logits = self.model.trees["site"].predict(self.site_rows, SITE_BASELINE)
        self._lap("site trees")
        self.nodes, self.node_starts = select_nodes(
            self.spectra,
            self.trials,
            self.sites,
            logits,
            self.site_starts,
            per_1000=self.effort.graph.nodes,
        )
        self._lap("edge features")

    def find_edges(self) -> None:
        """List the edges between the nodes."""
        self.edges, self.edge_rows, self.edge_scores, self.edge_starts = find_edges(
            self.spectra,
            self.tables.array,
            self.trials,
            self.nodes,
            self.node_starts,
            reach=self.effort.graph.reach,
            margin=float(self.effort.graph.edge_margin),
        )
        self._lap("edge features")

    def score_edges(self) -> None:
        """Complete the graphs."""
        self.model.trees["edge"].add_to(self.edge_scores, self.edge_rows)
        self._lap("edge trees")
        self.graphs = Graphs(
            nodes=self.nodes,
            node_starts=self.node_starts,
            edges=self.edges,
            scores=self.edge_scores,
            edge_starts=self.edge_starts,
        )
        note_beliefs(self.spectra, self.trials, self.graphs)
        weights = self.model.gap_weights.view(GAP_WEIGHTS)
        self.hints = gather_hints(self.spectra, self.tables.array, weights)

    def make_graphs(self) -> None:
        """All the stages so far."""
        self.find_sites()
        self.find_nodes()
        self.find_edges()
        self.score_edges()

    def draft(self) -> None:
        """Put the best paths into the pool."""
        draft_candidates(
            spectra=self.spectra,
            hints=self.hints,
            tables=self.tables.array,
            trials=self.trials,
            graphs=self.graphs,
            pool=self.pool,
            counts=self.counts,
            paths=self.sweep.paths,
            drafts=self.sweep.drafts,
            beam=self.sweep.beam,
        )
        self._lap("dynamic programme")

    def add_residues(self, queries: Array, tokens: Array, masses: Array, firsts: Array) -> Array:
        """Put given peptides into their queries' pools, unless they are there; return their places.

        Each one's tokens and residue masses begin at its `firsts`, and end at the next one's.
        There must be 2 to MAX_LENGTH of them.
        """
        needed = (self.counts + np.bincount(queries, minlength=len(self.counts))).max()
        if needed > self.pool.shape[1]:
            grown = np.empty((len(self.pool), needed), CANDIDATE)
            grown.view(np.uint8)[:, : self.pool[0].nbytes] = self.pool.view(np.uint8)
            self.pool = grown
        return add_given(self.pool, self.counts, queries, tokens, masses, firsts)

    def add(self, queries: Sequence[int], peptides: Sequence[Peptide]) -> Array:
        """The same for any peptides, even with masses that no token has."""
        for peptide in peptides:
            if not 2 <= len(peptide) <= MAX_LENGTH:
                raise InputError(f"{peptide}: only 2 to {MAX_LENGTH} residues can be scored.")
        return self.add_residues(
            np.array(queries, np.int64),
            np.array([t for each in peptides for t in self.tables.nearest_tokens(each)], np.uint8),
            np.array([mass for each in peptides for mass in each.residue_masses()], np.float64),
            np.cumsum([0, *map(len, peptides)]),
        )

    def score(self) -> None:
        """Score, in full context, the candidates added since the last call."""
        count, residues = count_unscored(self.pool, self._scored, self.counts)
        if not count:
            return
        self._score_cuts(residues)
        rows, scores = np.empty(count, PEPTIDE_ROW), np.empty(count, np.float32)
        measure_candidates(
            spectra=self.spectra,
            tables=self.tables.array,
            pool=self.pool,
            scored=self._scored,
            counts=self.counts,
            cuts=self.cuts,
            weights=self.model.weights,
            rivals=self._rivals,
            rows=rows,
            scores=scores,
        )
        self.model.trees["peptide"].add_to(scores, rows)
        if self._keep_rows:
            places = np.arange(self.pool.shape[1])
            new = (places >= self._scored[:, None]) & (places < self.counts[:, None])
            self.peptide_rows[new] = rows
        store_scores(self.pool, self._scored, self.counts, scores)
        self._lap("rank candidates")

    def _score_cuts(self, most: int) -> None:
        first = self._cut_count
        if first + most > len(self.cuts):
            grown = np.empty(first + 2 * most, CUT)
            grown[:first].view(np.uint8)[:] = self.cuts[:first].view(np.uint8)
            self.cuts = grown
        rows = np.empty(most, CUT_ROW)
        count = find_cuts(
            spectra=self.spectra,
            tables=self.tables.array,
            pool=self.pool,
            scored=self._scored,
            counts=self.counts,
            seen=self._seen,
            cuts=self.cuts,
            first=first,
            rows=rows,
        )
        self._cut_count += count
        rows, cuts = rows[:count], self.cuts[first : first + count]
        self._lap("cut features")
        score_cuts(cuts, rows, as_matrix(rows), self._cut_trees)
        if self._keep_rows:
            self.cut_rows.append(rows)
        self._lap("intensity and cut trees")

    def refine(self, bounds: Round) -> None:
        """Add candidates made from the best ones scored so far."""
        refine_candidates(
            spectra=self.spectra,
            hints=self.hints,
            tables=self.tables.array,
            pool=self.pool,
            counts=self.counts,
            cuts=self.cuts,
            filled=self._filled,
            leaders=bounds.leaders,
            stretches=bounds.stretches,
            most=bounds.new,
            margin=float(bounds.margin),
            beam=self.sweep.beam,
        )
        self._lap("refine")

    def _draft_anew(self, sweep: Sweep) -> None:
        self.sweep = sweep
        reopen(self.spectra, self.pool, self.counts, self._scored, self._filled, sweep.beam)
        self.draft()

    def steps(self) -> Iterator[float]:
        """Work up to the confidences. Before each step that has a price, yield that price."""
        # Without `worth` trees nothing could be settled early, and a sketch would be wasted.
        sweeps = self.effort.sweeps if self.can_settle else self.effort.sweeps[-1:]
        steps: list[Sweep | Round] = []
        for sweep in sweeps:
            steps += [sweep, *sweep.rounds]
        self.make_graphs()
        for number, step in enumerate(steps):
            if number and step.price and self.can_settle:
                yield step.price
                if not self._open:
                    return
            if isinstance(step, Sweep):
                self._draft_anew(step)
            else:
                self.refine(step)
            self.score()
            note_step(self.spectra, self.pool, self.counts, self._rival_charges)

    def prospects(self) -> tuple[Records, Records]:
        """The best pick of each query that is not settled, and its row for the `worth` trees."""
        picks = shortlist(self.spectra, self.pool, self.counts, most=1, margin=0.0, unsettled=True)
        rows, base = self._residue_rows(picks)
        return picks, describe_picks(picks, rows, probabilities(base))[0]

    def settle(self, price: float) -> None:
        """Spend no more on the queries that are too sure or too poor to gain this much."""
        picks, rows = self.prospects()
        worth = self.model.trees["worth"].predict(rows)
        bar = math.log(price / (1 - price)) - WORTH_BASELINE
        self._open = settle_queries(self.spectra, picks, worth, bar)
        self._lap("settling")

    def duels(self, most: int) -> tuple[Records, Records]:
        """The DUEL records of each pool's leaders, and their rows."""
        return find_duels(
            spectra=self.spectra,
            tables=self.tables.array,
            pool=self.pool,
            counts=self.counts,
            cuts=self.cuts,
            most=most,
            margin=_DUEL_MARGIN,
        )

    def hold_duels(self, most: int) -> None:
        """Correct the `most` leaders' scores by their duels, in place of any earlier correction."""
        if most < 2 or not len(self.model.trees["duel"]):
            return
        if self._before_duels:
            self.pool["score"][self._before_duels[0]] = self._before_duels[1]
        duels, rows = self.duels(most)
        self._lap("duel features")
        sides = self.model.trees["duel"].predict(rows).reshape(-1, 2)
        at = duels["spectrum"], duels["own"]
        self._before_duels = at, self.pool["score"][at]
        gains = (sides - sides[:, ::-1]).ravel() / 2 * duels["weight"]
        np.add.at(self.pool["score"], at, gains.astype(np.float32))
        self._lap("duel trees")

    def run(self) -> "Pipeline":
        """Every stage up to the confidences."""
        for price in self.steps():
            self.settle(price)
        self.hold_duels(self.effort.duellists)
        return self

    def shortlist(self) -> Records:
        """PICK records for each query's best candidates."""
        most, margin = self.effort.shortlist, self.effort.margin
        return shortlist(self.spectra, self.pool, self.counts, most, margin, unsettled=False)

    def picks(self, queries: Array, places: Array) -> Records:
        """PICK records for given places in the pools of some queries, which come in order."""
        picks = np.zeros(len(places), PICK)
        picks["spectrum"], picks["candidate"] = queries, places
        lengths = self.pool["length"][queries, places]
        picks["first"] = lengths.cumsum(dtype=np.int64) - lengths
        return picks

    def _residue_rows(self, picks: Records) -> tuple[Records, Floats]:
        return describe_residues(
            self.spectra, self.tables.array, self.pool, self.counts, self.cuts, picks
        )

    def judge(self, picks: Records) -> Verdicts:
        """The probability of each pick's residues, and of the whole pick."""
        rows, base = self._residue_rows(picks)
        residues = probabilities(self.model.trees["residue"].add_to(base.copy(), rows))
        whole, whole_base = describe_picks(picks, rows, residues)
        logits = self.model.trees["probability"].add_to(whole_base.copy(), whole)
        peptides = probabilities(logits)
        if len(picks):  # a peptide is no likelier than its weakest residue
            peptides = np.minimum(peptides, np.minimum.reduceat(residues, picks["first"]))
        self._lap("confidences")
        return Verdicts(
            picks=picks,
            residue_rows=rows,
            residue_base=base,
            residues=residues,
            peptide_rows=whole,
            peptide_base=whole_base,
            peptides=peptides,
        )
