"""Rebuild the stretches of a chain that reads do not span.

The vote changes a few residues at a time, which cannot make a CDR3 or a loop of another length.
Here paths grow into such a stretch from both sides, and are joined to the chain and to each other.
The reads are laid on each likely text. A bond may go unspanned, as those beside a C often do; what
counts most against a text is the reads that fit it up to a bond and then go on otherwise.
"""

import heapq
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from novorlike.jit import Array
from novorlike.proteins.antibodies.genes import STEM, Words
from novorlike.proteins.antibodies.islands import islands
from novorlike.proteins.assembly.aligner import INDEXED, LETTER_CODES
from novorlike.proteins.assembly.pile import Overhangs, Pile
from novorlike.proteins.assembly.pool import ANCHOR
from novorlike.proteins.assembly.residues import ALPHABET
from novorlike.proteins.assembly.vote import Ballot, Edit, kept_apart, trimmed

_WEAK, _DIP = 0.5, 0.1  # a bond is weak under this tie, or this share of the best one near it
_NEAR = 8
_MARGIN = 3  # residues beside a weak bond that are doubted with it
_BEAM = 6
_CONTEXT = 14  # residues of a path that overhanging reads are aligned to
_LEAST_VOTE = 0.02
_DOUBT = 0.3  # the vote for no residue at all, against which faint ones lose
_LONGER = 10  # than the stretch that it replaces; in CDR3, than a long one
_CDR3_LENGTH = {"heavy": (14.0, 4.0), "light": (9.5, 1.5)}  # the usual, and its spread
_REJOINED = 6  # residues in common with the far side, after which a path has arrived
_SPREAD = 2.5  # of the change in another loop's length, unless a germline has it
_REPEAT = 7  # a bridge with so long a word from elsewhere in the chain has strayed there
_FLANK = 16
# The reads are laid on the most promising texts: so many paths of each length and kind, and so
# many of the islands, of the relatives' texts and of their parts.
_PER_LENGTH, _ISLANDS, _RELATIVES, _PARTS = 2, 40, 6, 10
_FAINT_WORD, _MOST_WORD = 0.4, 1.5  # to choose those: a word's weight by chance, and its top worth
_FAINT = 0.1  # the tie, or the support, that chance gives anything
_FIRM = 1.0  # past this a tie, or a residue's support, has little more to prove
_EXCUSED = 0.4  # the least support of the germline's residues after the C, whose peptides are rare
_MOORED = 2.0  # the tie past which a bond holds an island to the chain as well as any
_SHALLOW = 2.0  # added to the median tie, so that a thin sample's few reads are not taken as many
# The weights of a text's merits, chosen to pick the truest texts of simulated antibodies.
_AGREED, _EXPLAINED, _READ, _WEAKEST, _ADRIFT, _PRIOR = 1.1, 0.4, 0.9, 1.0, 0.35, 0.5
_PER_RESIDUE = 0.25  # in CDR3, whose ends are read thinly and would be left out
_LEAST_GAIN = 1.2


class Cdr3(NamedTuple):
    """The CDR3 that a stretch lies in, as it is now."""

    kind: str
    length: int
    stem: str  # the germline's residues around the V's last C, up to the second after it
    v_end: str  # the germline's residues from the stretch's start to the end of the V
    j_start: str  # and from the start of the J to the stretch's end

    @property
    def room(self) -> int:
        """The residues that it lacks of a long one."""
        usual, spread = _CDR3_LENGTH[self.kind]
        return max(round(usual + 2 * spread) - self.length, 0)

    def odds(self, growth: int) -> float:
        """The log odds of a change in its length."""
        usual, spread = _CDR3_LENGTH[self.kind]
        return ((self.length - usual) ** 2 - (self.length + growth - usual) ** 2) / (2 * spread**2)


def weak_stretches(pile: Pile, stop: int) -> list[tuple[int, int]]:
    """The stretches, before `stop`, around bonds that few reads span or more leave."""
    ties, dissent = pile.ties, pile.dissent
    stretches: list[tuple[int, int]] = []
    for at in range(_MARGIN, min(stop, len(ties) - _NEAR)):
        if ties[at] < max(_WEAK, dissent[at], _DIP * ties[max(at - _NEAR, 0) : at + _NEAR].max()):
            joined = stretches and at - _MARGIN <= stretches[-1][1] + ANCHOR
            start = stretches.pop()[0] if joined else at + 1 - _MARGIN
            stretches.append((start if start >= _NEAR else 0, at + 1 + _MARGIN))
    return stretches


def _votes(text: str, pile: Pile, step: int) -> Array:
    """For each letter, the weight of the reads that go on with it."""
    pool = pile.pool
    end = text[-_CONTEXT:] if step > 0 else text[:_CONTEXT]
    over, rows, at = Overhangs.of(end, pool, step, INDEXED)
    residues = pool.packed.offsets[over.strands[rows]] + at
    weights = (over.weights * over.probability)[rows] * pool.confidences[residues]
    return np.bincount(pool.packed.letters[residues], weights, LETTER_CODES)[:-1]


def _paths(origin: str, goal: str, longest: int, pile: Pile, step: int) -> dict[str, float]:
    """Each path of a beam search from `origin` until it runs into `goal`, with its log chance."""
    beam, found = [(0.0, "")], {"": 0.0}
    for _ in range(longest):
        grown: dict[str, tuple[float, str]] = {}
        for score, path in beam:
            votes = _votes(origin + path if step > 0 else path + origin, pile, step)
            for code in np.flatnonzero(votes > max(_LEAST_VOTE, _LEAST_VOTE * votes.max())):
                longer = path + ALPHABET[code] if step > 0 else ALPHABET[code] + path
                entry = score + np.log(votes[code] / (votes.sum() + _DOUBT)), longer
                end = longer[::step][-_REJOINED:]  # paths that end alike go on alike
                grown[end] = max(entry, grown.get(end, entry))
        beam = sorted(grown.values(), reverse=True)[:_BEAM]
        found.update((path, score) for score, path in beam)
        arrived = [len(p) >= _REJOINED and p[::step][-_REJOINED:][::step] in goal for _, p in beam]
        if not beam or arrived[0]:
            break
        beam = [entry for entry, done in zip(beam, arrived, strict=True) if not done]
    return found


def _crossings(
    lefts: Iterable[str], rights: Iterable[str], before: str, after: str
) -> Iterator[str]:
    """Each left path joined to each right path with which it shares its last two residues."""
    by_start: dict[str, list[str]] = {}
    for right in rights:
        by_start.setdefault((right + after)[:2], []).append(right + after)
    for left in lefts:
        for right in by_start.get((before + left)[-2:], ()):
            yield before + left + right[2:]


def _abutted(lefts: dict[str, float], rights: dict[str, float], cdr3: Cdr3) -> Iterator[set[str]]:
    """For a joint that no read spans: path beside path, the V beside one, and one beside the J."""
    v_ends = [cdr3.v_end[:at] for at in range(len(cdr3.v_end) + 1)]
    j_starts = [cdr3.j_start[at:] for at in range(len(cdr3.j_start) + 1)]
    best = (  # of each length
        {len(path): path for path in sorted(paths, key=paths.__getitem__)}.values()
        for paths in (lefts, rights)
    )
    for heads, tails in (best, (v_ends, [*rights, *j_starts]), (lefts, j_starts)):
        yield {head + tail for head in heads for tail in tails}


def _candidates(pile: Pile, start: int, stop: int, cdr3: Cdr3 | None) -> list[set[str]]:
    """Texts for the stretch with its flanks, by the way in which paths from those are joined."""
    longer = _LONGER + (cdr3.room if cdr3 else 0)
    sequence = pile.sequence
    before, after = sequence[:start][-_FLANK:], sequence[stop:][:_FLANK]
    present = sequence[start:stop]
    if not before:  # the chain's start, which keeps its length
        paths = _paths(after, "", len(present), pile, -1)
        return [{present[: len(present) - len(path)] + path + after for path in paths}]
    lefts = _paths(before, after, len(present) + longer + _REJOINED, pile, 1)
    rights = _paths(after, before, len(present) + longer + _REJOINED, pile, -1)
    found = set(_crossings(lefts, rights, before, after))
    # A path may also rejoin the chain as it is, or take the place of as many of its residues.
    ahead, behind = present + after, before + present
    tails = {ahead[at:] for at in range(len(ahead) - _NEAR)}
    heads = {behind[:at] for at in range(_NEAR, len(behind) + 1)}
    found.update(_crossings(lefts, tails, before, ""), _crossings(heads, rights, "", after))
    for left in lefts:
        found.update([before + left + after, before + left + ahead[len(left) :]])
    for right in rights:
        found.update(
            [before + right + after, behind[: max(len(behind) - len(right), 0)] + right + after]
        )
    found = {t for t in found if t.startswith(before[:ANCHOR]) and t.endswith(after[-ANCHOR:])}
    abutted = _abutted(lefts, rights, cdr3) if cdr3 else ()
    return [found, *({before + text + after for text in texts} for texts in abutted)]


def _parts(present: str, texts: Iterable[str]) -> Iterator[str]:
    """The present text with each run of another's differences: a long text is seldom all right."""
    for text in texts:
        for run in SequenceMatcher(None, present, text, autojunk=False).get_grouped_opcodes(1):
            (_, start, _, first, _), (_, _, stop, _, last) = run[0], run[-1]
            yield present[:start] + text[first:last] + present[stop:]


def _words(text: str) -> set[str]:
    return {text[at : at + _REPEAT] for at in range(len(text) - _REPEAT + 1)}


def _adrift(ties: Array) -> float:
    """How far bonds lie between weaker ones, as a piece of a contaminant that plugs a gap does."""
    ties = np.minimum(ties, _MOORED) + _FAINT
    reach = np.maximum(np.minimum.accumulate(ties), np.minimum.accumulate(ties[::-1])[::-1])
    return float(np.log(ties / reach).sum())


def _merit(pile: Pile, depth: float, cdr3: Cdr3 | None) -> float:
    """How well the reads bear out a text, in a chain whose usual tie is `depth`."""
    ties, dissent, support = pile.ties[:-1], pile.dissent[:-1], pile.columns.support
    agreed = np.log((ties + _FAINT) / (ties + dissent + _FAINT)).sum()
    explained = pile.weights @ np.logaddexp(0, pile.placements["score"] - pile.bars)
    if cdr3 and cdr3.stem and cdr3.stem in pile.sequence:
        stop = pile.sequence.index(cdr3.stem) + len(cdr3.stem)
        support = support.copy()
        support[stop - STEM : stop] = np.maximum(support[stop - STEM : stop], _EXCUSED)
    read = np.log((support + _FAINT) / (support + _FIRM)).sum()
    weakest = np.log(ties[_REJOINED:-_REJOINED].min(initial=_FIRM) + _FAINT)
    # Elsewhere the germline vouches for an island.
    adrift = _adrift(ties[_FLANK - _MARGIN : _MARGIN - _FLANK]) if cdr3 else 0.0
    return float(
        _AGREED * agreed
        + _EXPLAINED * explained / (depth + _SHALLOW)
        + _READ * read
        + _WEAKEST * weakest
        - _ADRIFT * adrift
    )


def _shortlist(
    ballot: Ballot,
    stretch: tuple[int, int],
    guessed: set[str],
    cdr3: Cdr3 | None,
    prior: Callable[[str], float],
) -> set[str]:
    """The texts, with their flanks, that the words of the free reads and the prior favour."""
    (start, stop), pile, pool = stretch, ballot.pile, ballot.pile.pool
    sequence, free = pile.sequence, pool.claims < pool.bar
    left, right = max(start - _FLANK, 0), stop + _FLANK
    words = Words(pool, ANCHOR, free, beyond_chance=True)
    taken = (_words(sequence[:left]) | _words(sequence[right:])) - _words(sequence[left:right])

    def strays(text: str) -> int:
        """Its words that are repeated, within it or elsewhere in the chain."""
        return len(text) - _REPEAT + 1 - len(_words(text) - taken)

    def promise(text: str) -> float:
        worth = np.minimum(np.log(words.along(text) + _FAINT_WORD), _MOST_WORD)
        return float(worth.sum()) + prior(text)

    def best(count: int, texts: Iterable[str]) -> list[str]:
        return heapq.nlargest(count, sorted(t for t in set(texts) if strays(t) <= allowed), promise)

    allowed = strays(sequence[left:right])
    # Words favour length and contaminants, so texts compete only within a length and a kind.
    chosen = {
        text
        for kind in _candidates(pile, start, stop, cdr3)
        for _, texts in itertools.groupby(sorted(kind, key=len), len)
        for text in best(_PER_LENGTH, texts)
    }
    free[pile.strands[pile.probability > 0.5]] = False
    low, high = max(start - _MARGIN, 0), stop + _MARGIN
    found = islands(ballot, low, high, free)
    return chosen.union(
        best(_ISLANDS, (sequence[left:low] + text + sequence[high:right] for text in found)),
        best(_RELATIVES, guessed),
        best(_PARTS, _parts(sequence[left:right], guessed)),
    )


def bridge(
    ballot: Ballot, start: int, stop: int, guesses: set[str], cdr3: Cdr3 | None
) -> list[Edit]:
    """The edits that make a stretch better, by the reads or among `guesses`; apart, last first."""
    pile, pool, sequence = ballot.pile, ballot.pile.pool, ballot.pile.sequence
    left, right = max(start - _FLANK, 0), min(stop + _FLANK, len(sequence))
    guessed = {sequence[left:start] + guess + sequence[stop:right] for guess in guesses}
    depth = float(np.median(pile.ties))

    def prior(text: str) -> float:
        growth = len(text) - right + left
        if cdr3:
            length = cdr3.odds(growth) + _PER_RESIDUE * growth
        else:
            length = -(text not in guessed) * (growth / _SPREAD) ** 2 / 2
        return _PRIOR * ballot.prior(trimmed(sequence, left, right, text)) + length

    def worth(text: str) -> float:
        return _merit(Pile(text, pool), depth, cdr3) + prior(text)

    claims = pool.claims.copy()
    elsewhere = (pile.placements["stop"] <= left) | (pile.placements["start"] >= right)
    np.maximum.at(pool.claims, pile.strands[elsewhere], pile.placements["score"][elsewhere])
    pool.claims[pool.claims > 2 * pool.bar] = np.inf
    ranked = [(worth(t), t) for t in _shortlist(ballot, (start, stop), guessed, cdr3, prior)]
    least = worth(sequence[left:right]) + _LEAST_GAIN
    pool.claims = claims
    better = (text for own, text in sorted(ranked, reverse=True) if own > least)
    return kept_apart((trimmed(sequence, left, right, text) for text in better), _REJOINED)


def with_stem(pile: Pile, stem: str, at: int) -> str:
    """With the germline's residues after the V's last C, where the reads only begin beyond them.

    That is the likelier story if no read spans that C's bond and neither next residue is usual.
    CDR3 begins `at` that place.
    """
    sequence, usual = pile.sequence, stem[-STEM:]
    alike = any(map(operator.eq, sequence[at:], usual))
    if alike or sequence[at - 1] != "C" or pile.ties[at - 1] >= _FAINT:
        return sequence
    return sequence[:at] + usual + sequence[at:]
