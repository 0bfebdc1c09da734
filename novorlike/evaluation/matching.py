"""Which residues of a called peptide are right, by the rule of DeepNovo and Casanovo."""

from collections.abc import Iterator, Sequence

from novorlike.chemistry.peptide import Peptide

CUMULATIVE_TOLERANCE = 0.5
RESIDUE_TOLERANCE = 0.1


def _walk(called: Sequence[float], truth: Sequence[float]) -> Iterator[tuple[int, int]]:
    """The pairs of positions that match, counted from the start of both lists."""
    i = j = 0
    called_sum = true_sum = 0.0
    while i < len(called) and j < len(truth):
        lead = called_sum + called[i] - true_sum - truth[j]
        level = abs(lead) < CUMULATIVE_TOLERANCE
        if level and abs(called[i] - truth[j]) < RESIDUE_TOLERANCE:
            yield i, j
        if level or lead < 0:
            called_sum += called[i]
            i += 1
        if level or lead > 0:
            true_sum += truth[j]
            j += 1


def match_residues(called: Peptide, truth: Peptide) -> list[bool]:
    """For each called residue, whether it has a true residue's mass at that residue's place.

    Places are measured from the N-terminus, then from the C-terminus. A true residue is matched
    once at most, so that recall cannot pass 1 when the two peptides differ in mass.
    """
    ours, theirs = called.residue_masses(), truth.residue_masses()
    partner = dict(_walk(ours, theirs))
    taken = set(partner.values())
    for i, j in _walk(ours[::-1], theirs[::-1]):
        if len(theirs) - 1 - j not in taken:
            partner.setdefault(len(ours) - 1 - i, len(theirs) - 1 - j)
    return [i in partner for i in range(len(ours))]


def match_peptide(called: Peptide, truth: Peptide) -> bool:
    """Whether every position of both peptides matches."""
    return len(called) == len(truth) and all(match_residues(called, truth))
