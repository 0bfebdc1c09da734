"""Join overlapping de novo reads into contigs.

A contig starts from the best-supported word, grows at both ends by the vote of the reads that
overhang it, and is corrected by the vote of all the reads on it. Those reads are then set aside,
so that their errors do not become contigs of their own.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from novorlike.errors import SettingsError
from novorlike.proteins.consensus import Column, pile_up, polish
from novorlike.proteins.joins import join_contigs
from novorlike.proteins.overlap import Overhang, Placement, ReadPool, Strand
from novorlike.proteins.records import Read

WORD = 6  # the length of a starting word, and of the shortest contig
MIN_CONFIDENCE = 0.5
_MIN_VOTE = 0.2
_COLLAPSE = 0.02  # a vote under this share of the support just before it is a collapse
_FIRM_VOTE = 1.0  # and so is one under this
_SURE, _SURE_SHARE = 0.5, 0.4  # the best read and the majority that carry a contig past a collapse
_RIVAL = 0.25  # the least claim, against the best, of a branch that is worth trying
_REACH = 1.6  # each further residue of overlap multiplies a read's say by this
_STRIDE = 3  # residues added on one count of the votes, while they are clear
_BACKTRACK = 12  # how far before a dead end another branch is looked for
_LOOP = 14  # a word this long met twice means that the contig runs in a circle
_FAINT = 0.0  # an end with under this share of the support just inside it is an artefact


@dataclass(frozen=True)
class Contig:
    """An assembled sequence and, for each residue, the evidence for it."""

    name: str
    sequence: str  # L stands for I or L, unless a template says I
    depth: tuple[int, ...]  # reads that call the residue; 0 where it is the template's alone
    confidence: tuple[float, ...]  # from 0 to 1; a ranking, not a calibrated probability
    support: float  # the weighted confidence of all the reads' residues that agree with it
    template: str = ""  # the template's residue at each position, or "-" where it has none
    differences: tuple[tuple[int, str], ...] = ()  # positions, and changes such as A12S

    @classmethod
    def of(cls, name: str, sequence: str, columns: Sequence[Column]) -> "Contig":
        """The contig that a pile-up describes."""
        depth = tuple(column.depth for column in columns)
        confidence = tuple(column.confidence for column in columns)
        support = sum(column.support for column in columns)
        return cls(name, sequence, depth, confidence, support)


class Choice(NamedTuple):
    """A residue that overhanging reads propose."""

    vote: float
    letter: str
    share: float  # of the votes for all residues


Path = list[
    list[Choice]
]  # for each residue added, the choices that there were, the taken one first


def _starting_words(pool: ReadPool, min_confidence: float) -> Iterator[tuple[str, list[Strand]]]:
    """Words and the strands that hold them, by their support among strands still unused."""
    holders: dict[str, dict[Strand, float]] = defaultdict(dict)
    for strand in pool.strands:
        for at in range(len(strand.letters) - WORD + 1):
            word = slice(at, at + WORD)
            if min(strand.confidences[word]) >= min_confidence:
                holders[strand.letters[word]][strand] = min(strand.votes[word])
    heap = [(-sum(votes.values()), word) for word, votes in holders.items()]
    heapq.heapify(heap)
    while heap:
        _, word = heapq.heappop(heap)
        votes = {strand: vote for strand, vote in holders[word].items() if strand not in pool.used}
        entry = (-sum(votes.values()), word)
        if votes and heap and entry > heap[0]:
            heapq.heappush(heap, entry)
        elif votes:
            yield word, list(votes)


def _join(sequence: str, addition: str, step: int) -> str:
    return sequence + addition if step > 0 else addition[::-1] + sequence


def _circles(sequence: str, step: int) -> bool:
    return sequence[-_LOOP:] in sequence[:-1] if step > 0 else sequence[:_LOOP] in sequence[1:]


def _choices(voters: list[Overhang], level: float) -> list[Choice]:
    """The residues that may come next, best first, after an end whose support is `level`.

    Long overlaps decide the order, because reads that begin inside a repeat fit either copy.
    """
    votes: dict[str, float] = defaultdict(float)
    claims: dict[str, float] = defaultdict(float)
    surest: dict[str, float] = defaultdict(float)
    for strand, at, overlap, probability in voters:
        surest[strand.letters[at]] = max(
            surest[strand.letters[at]], probability * strand.confidences[at] * strand.quality
        )
        vote = probability * strand.votes[at]
        votes[strand.letters[at]] += vote
        claims[strand.letters[at]] += vote * _REACH ** min(overlap, _BACKTRACK)
    total, longest = sum(votes.values()), max(claims.values(), default=0.0)
    choices = []
    for letter in sorted(claims, key=claims.__getitem__, reverse=True):
        vote = votes[letter]
        if vote >= _MIN_VOTE and claims[letter] >= _RIVAL * longest:
            # Where support collapses, the few reads that go on are often wrong.
            firm = vote * vote / total >= max(_COLLAPSE * level, _FIRM_VOTE)
            if firm or (vote >= _SURE_SHARE * total and surest[letter] >= _SURE):
                choices.append(Choice(vote, letter, vote / total))
    return choices


def _follow(sequence: str, pool: ReadPool, step: int) -> Path:
    """Grow one end greedily."""
    path: Path = []
    while True:
        voters = list(pool.overhangs(sequence, step))
        level = pool.level(sequence[-_BACKTRACK:] if step > 0 else sequence[:_BACKTRACK])
        for stride in range(_STRIDE):
            choices = _choices(voters, level)
            if stride and (not choices or choices[0].share < 0.7):
                break
            if not choices:
                return path
            letter = choices[0].letter
            sequence = _join(sequence, letter, step)
            path.append(choices)
            if _circles(sequence, step):
                return path[:-_LOOP]
            voters = [
                Overhang(strand, at + step, overlap + 1, probability)
                for strand, at, overlap, probability in voters
                if strand.letters[at] == letter and 0 <= at + step < len(strand.letters)
            ]


def _extend(sequence: str, pool: ReadPool, step: int) -> str:
    """Grow one end, backing out of a dead end where a nearby branch gathers more votes."""

    def grown(path: Path) -> str:
        return _join(sequence, "".join(choices[0].letter for choices in path), step)

    def votes(path: Path) -> float:
        return sum(choices[0].vote for choices in path)

    path = _follow(sequence, pool, step)
    while True:
        forks = [
            (choice, at)
            for at in range(max(len(path) - _BACKTRACK, 0), len(path))
            for choice in path[at][1:3]
        ]
        for choice, at in sorted(forks, reverse=True)[:6]:
            branch = [*path[:at], [choice]]
            if _circles(grown(branch), step):
                continue
            branch += _follow(grown(branch), pool, step)
            if len(branch) > len(path) + 1 and votes(branch) > votes(path):
                path = branch
                break
        else:
            return grown(path)


def _firm_part(columns: list[Column], min_confidence: float) -> slice:
    """The contig without its doubtful ends."""

    def doubtful(end: list[Column]) -> int:
        for at, column in enumerate(end):
            inside = max(other.support for other in end[at : at + WORD])
            if column.confidence >= min_confidence and column.support >= _FAINT * inside:
                return at
        return len(end)

    return slice(doubtful(columns), len(columns) - doubtful(columns[::-1]))


def _leads_on(placement: Placement, length: int) -> bool:
    """Whether a strand reaches so far past an end that the next contig needs it."""
    first, last = placement.blocks[0], placement.blocks[-1]
    after = len(placement.strand.letters) - last.read_stop
    return (first.start == 0 and first.read_start >= WORD) or (
        last.stop == length and after >= WORD
    )


def _set_aside(sequence: str, placements: list[Placement], pool: ReadPool) -> None:
    # A spectrum whose two ion series were mistaken for each other reads backwards.
    backwards = pool.place(sequence[::-1])
    pool.used.update(p.strand for p in placements + backwards if not _leads_on(p, len(sequence)))


def build_contigs(pool: ReadPool, min_confidence: float) -> list[Contig]:
    """The contigs of a pool of reads, best-supported first."""
    if not 0 <= min_confidence <= 1:
        raise SettingsError(f"The least confidence must be from 0 to 1, not {min_confidence}.")
    found: list[tuple[str, list[Column]]] = []
    for word, holders in _starting_words(pool, min_confidence):
        draft = _extend(_extend(word, pool, 1), pool, -1)
        sequence, placements, columns = polish(draft, pool)
        if sequence != draft:  # a corrected end may let more reads overhang
            sequence, placements, columns = polish(
                _extend(_extend(sequence, pool, 1), pool, -1), pool
            )
        _set_aside(sequence, placements, pool)
        pool.used.update(holders)
        firm = _firm_part(columns, min_confidence)
        if len(sequence[firm]) >= WORD:
            found.append((sequence[firm], columns[firm]))
    pool.used.clear()
    joined = join_contigs([contig.sequence for contig in _ranked(found)], pool)
    found.clear()
    for sequence in joined:
        placements = pool.place(sequence)
        found.append((sequence, pile_up(sequence, placements)))
        _set_aside(sequence, placements, pool)
    pool.used.clear()
    return _ranked(found)


def _ranked(found: list[tuple[str, list[Column]]]) -> list[Contig]:
    """Order contigs by the support of what no better contig holds, and drop those with none."""
    found.sort(key=lambda item: -sum(column.support for column in item[1]))
    seen: set[str] = set()
    contigs = []
    for sequence, columns in found:
        words = [sequence[at : at + WORD] for at in range(len(sequence) - WORD + 1)]
        old = {at + i for at, word in enumerate(words) if word in seen for i in range(WORD)}
        seen.update(words)
        if len(sequence) - len(old) >= min(WORD, len(sequence) / 2):
            support = sum(column.support for at, column in enumerate(columns) if at not in old)
            contigs.append(replace(Contig.of("", sequence, columns), support=support))
    contigs.sort(key=lambda contig: -contig.support)
    return [replace(contig, name=f"contig_{rank}") for rank, contig in enumerate(contigs, start=1)]


def assemble(reads: Iterable[Read], *, min_confidence: float = MIN_CONFIDENCE) -> list[Contig]:
    """Contigs from de novo reads, best-supported first.

    A contig starts only from, and ends only on, residues of at least `min_confidence`.
    """
    return build_contigs(ReadPool(reads), min_confidence)
