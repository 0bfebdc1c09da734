"""How widely each effort level searches."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Effort:
    """The bounds of one search."""

    trials: int  # precursor masses tried at one charge
    seeds: int  # the strongest peaks that may suggest sites
    nodes: int  # sites kept for a peptide of 1,000 Da
    reach: int  # Da: the longest gap between two sites of middling rank
    paths: int  # paths kept at each node
    drafts: int  # candidates made from paths
    beam: int  # partial strings kept while filling a gap
    rounds: tuple[tuple[int, int, int], ...]  # of refinement: candidates, stretches in each, new
    shortlist: int  # candidates that get confidences
    tree_share: float = 1.0  # of the edge, intensity and cut trees, the first and weightiest

    def listing(self, top: int) -> "Effort":
        """The same effort, widened if need be to rank `top` candidates."""
        if top <= self.shortlist:
            return self
        paths, drafts = max(self.paths, top), max(self.drafts, top)
        rounds = (*self.rounds, (2, 20, 2 * top))
        return replace(self, shortlist=top, paths=paths, drafts=drafts, rounds=rounds)

    @property
    def capacity(self) -> int:
        """The most candidates that one spectrum can have."""
        drafted = self.drafts + (self.trials - 1) * (self.drafts // 2)
        return drafted + sum(new for _, _, new in self.rounds)


# The confidence trees tell these apart by `beam`: refit them after changing one.
EFFORTS = {
    "fast": Effort(2, 110, 32, 400, 4, 4, 8, ((1, 8, 8), (1, 6, 5)), 1, tree_share=0.6),
    "default": Effort(3, 190, 56, 400, 44, 44, 16, ((2, 20, 44), (2, 20, 28), (1, 16, 16)), 4),
    "thorough": Effort(4, 360, 84, 480, 280, 340, 32, ((10, 32, 220), *[(8, 28, 110)] * 5), 10),
}
# What the ranking trees learn from: narrower than the default, as they see only the leaders.
TRAINING = Effort(3, 170, 52, 380, 22, 24, 14, ((2, 14, 32), (1, 14, 20), (1, 12, 12)), 3)
