"""Join contigs where a read holds the end of one and the start of another.

Such a read may be too poor to extend a contig alone: fitting both is what vouches for it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from novorlike.proteins.overlap import SEED, ReadPool

_TRIM = 2  # residues that a join may take off each end
_GAP = 2  # residues that it may add between the ends
_OVERLAP = 16  # the most by which the two contigs may overlap
_MIN_VOTE = 0.15
_FEW = 100  # so few contigs that a read seldom fits one by chance; past them it must fit longer


class _Join(NamedTuple):
    left: int
    right: int
    kept: int  # the left contig's length after trimming
    filling: str
    skipped: int  # residues dropped from the start of the right contig


def _shared_start(one: str, other: str) -> int:
    unlike = (at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(unlike, min(len(one), len(other)))


def _shared_end(one: str, other: str) -> int:
    return _shared_start(one[::-1], other[::-1])


def _proposals(contigs: Sequence[str], pool: ReadPool) -> Iterator[tuple[_Join, float]]:
    """Each join that a strand spans, with the strand's vote."""
    starts: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for right, contig in enumerate(contigs):
        for skipped in range(min(_OVERLAP, len(contig) - SEED) + 1):
            starts[contig[skipped : skipped + SEED]].append((right, skipped))
    for left, contig in enumerate(contigs):
        for kept in range(len(contig) - _TRIM, len(contig) + 1):
            for strand, at in pool.holders(contig[kept - SEED : kept]):
                end = at + SEED
                if _shared_end(strand.letters[:end], contig[:kept]) < _anchor(left):
                    continue
                for start in range(end, end + _GAP + 1):
                    for right, skipped in starts.get(strand.letters[start : start + SEED], ()):
                        filling, other = strand.letters[end:start], contigs[right]
                        behind = _shared_end(contig[:kept] + filling, other[:skipped])
                        ahead = _shared_start(strand.letters[start:], other[skipped:])
                        if skipped - behind <= _TRIM and behind + ahead >= _anchor(right):
                            vote = min(strand.votes[at : start + SEED])
                            changed = len(contig) - kept + skipped - behind + len(filling)
                            yield _Join(left, right, kept, filling, skipped), vote / 2**changed


def _anchor(rank: int) -> int:
    return SEED + 1 if rank < _FEW else SEED + 2


def join_contigs(contigs: Sequence[str], pool: ReadPool) -> list[str]:
    """The sequences after joining, of contigs that are given best first."""
    votes: dict[_Join, float] = defaultdict(float)
    for join, vote in _proposals(contigs, pool):
        votes[join] += vote
    after: dict[int, _Join] = {}
    before: dict[int, _Join] = {}
    for join in sorted(votes, key=lambda j: (max(j.left, j.right), -votes[j], j)):
        last = join.right
        while last in after:
            last = after[last].right
        room = join.left not in before or before[join.left].skipped < join.kept
        room &= join.right not in after or join.skipped < after[join.right].kept
        if (
            votes[join] >= _MIN_VOTE
            and join.left not in after
            and join.right not in before
            and last != join.left
            and room
        ):
            after[join.left] = before[join.right] = join
    chains = []
    done: set[int] = set()
    for number in range(len(contigs)):
        while number in before:
            number = before[number].left
        if number not in done:
            done.add(number)
            chain, skipped = "", 0
            while link := after.get(number):
                chain += contigs[number][skipped : link.kept] + link.filling
                number, skipped = link.right, link.skipped
            chains.append(chain + contigs[number][skipped:])
    return chains
