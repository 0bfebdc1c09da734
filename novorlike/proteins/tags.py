"""Sequence tags: the confident stretches of a de novo call, with the mass on either side."""

from collections.abc import Iterable
from dataclasses import dataclass

from novorlike.chemistry.peptide import Peptide
from novorlike.errors import SettingsError
from novorlike.sequencing.calls import Candidate

TAG_CONFIDENCE = 0.8


@dataclass(frozen=True)
class Tag:
    """Consecutive residues, and the summed residue mass before and after them."""

    peptide: Peptide
    n_flank: float
    c_flank: float
    confidence: float  # that of its weakest residue

    def __str__(self) -> str:
        """As in `(226.168)PEM[Oxidation]T(0.000)`."""
        return f"({self.n_flank:.3f}){self.peptide}({self.c_flank:.3f})"


def _tag(candidate: Candidate, masses: list[float], start: int, stop: int) -> Tag:
    whole = candidate.peptide
    part = Peptide(
        whole.sequence[start:stop],
        whole.mods[start:stop],
        whole.n_term if start == 0 else None,
        whole.c_term if stop == len(whole) else None,
    )
    return Tag(part, sum(masses[:start]), sum(masses[stop:]), min(candidate.aa_scores[start:stop]))


def confident_tags(
    candidate: Candidate, min_confidence: float = TAG_CONFIDENCE, min_length: int = 3
) -> list[Tag]:
    """The longest runs of residues that all reach `min_confidence`, from the N-terminus on."""
    if not 0 <= min_confidence <= 1 or min_length < 1:
        raise SettingsError("Tags need a confidence from 0 to 1, and a length of at least 1.")
    masses, tags, start = candidate.peptide.residue_masses(), [], 0
    for stop, score in enumerate([*candidate.aa_scores, -1.0]):
        if score < min_confidence:
            if stop - start >= min_length:
                tags.append(_tag(candidate, masses, start, stop))
            start = stop + 1
    return tags


def best_tags(candidates: Iterable[Candidate], length: int, most: int) -> list[Tag]:
    """The most confident distinct tags of one length, however weak: keys for an index."""
    windows = []
    for candidate in candidates:
        masses = candidate.peptide.residue_masses()
        for start in range(len(masses) - length + 1):
            weakest = min(candidate.aa_scores[start : start + length])
            windows.append((weakest, candidate, masses, start))
    tags: dict[tuple[str, int, int], Tag] = {}
    for _, candidate, masses, start in sorted(windows, key=lambda window: -window[0]):
        if len(tags) == most:
            break
        letters = candidate.peptide.sequence[start : start + length]
        if (key := (letters, round(sum(masses[:start])), round(sum(masses)))) not in tags:
            tags[key] = _tag(candidate, masses, start, start + length)
    return list(tags.values())
