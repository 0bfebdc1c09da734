"""How widely each effort level searches."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Effort:
    """The bounds of one search."""

    trials: int  # precursor masses tried at one charge
    seeds: int  # the strongest peaks that may suggest sites
    nodes: int  # sites kept for a peptide of 1,000 Da
    paths: int  # paths kept at each node
    drafts: int  # candidates made from paths
    beam: int  # partial strings kept while filling a gap
    rounds: tuple[tuple[int, int, int], ...]  # of refinement: candidates, stretches in each, new
    shortlist: int  # candidates that get confidences

    def listing(self, top: int) -> "Effort":
        """The same effort, widened if need be to rank `top` candidates."""
        if top <= self.shortlist:
            return self
        return replace(
            self, shortlist=top, paths=max(self.paths, top), drafts=max(self.drafts, top)
        )

    @property
    def capacity(self) -> int:
        """The most candidates that one spectrum can have."""
        drafted = self.drafts + (self.trials - 1) * (self.drafts // 2)
        return drafted + sum(new for _, _, new in self.rounds)


EFFORTS = {
    "fast": Effort(2, 70, 24, 8, 8, 4, ((1, 4, 6),), 1),
    "default": Effort(3, 160, 48, 32, 36, 8, ((2, 12, 32), (2, 10, 20), (1, 8, 12)), 4),
    "thorough": Effort(4, 360, 80, 160, 220, 20, ((8, 24, 160), *[(6, 20, 80)] * 4), 10),
}
