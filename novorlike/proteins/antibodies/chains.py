"""Build an antibody's chains: choose germline segments, then let the reads correct them."""

import itertools
import logging
import operator
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from novorlike.errors import InputError
from novorlike.proteins.antibodies.bridges import Cdr3, bridge, weak_stretches, with_stem
from novorlike.proteins.antibodies.ends import with_true_end, with_true_start
from novorlike.proteins.antibodies.genes import (
    Germline,
    Words,
    best_read,
    by_likeness,
    by_likeness_and_type,
)
from novorlike.proteins.antibodies.segments import KINDS, Kind, Segment, segments_of
from novorlike.proteins.assembly.aligner import INDEXED
from novorlike.proteins.assembly.pile import Pile
from novorlike.proteins.assembly.pool import ReadPool
from novorlike.proteins.assembly.recalibration import distrust, learn_modifications, recalibrate
from novorlike.proteins.assembly.template import aligned_pairs, plain
from novorlike.proteins.assembly.vote import Ballot, polish
from novorlike.proteins.records import Protein

_log = logging.getLogger(__name__)

_PASSES = 6  # of choosing genes, voting and bridging
_FIRST_DIVERGENCE = 0.15  # until it is measured: between a mutated antibody's and another species'
_LEAST_READ = 20  # residues of a segment, each in two peptides, which show that it is there
_SPLICE = 6  # residues of the constant region that are searched for weak bonds with the V and J

Segments = Mapping[tuple[Kind, str], Sequence[Segment]]


class Draft(NamedTuple):
    """A chain in the making."""

    germline: Germline
    ballot: Ballot

    @property
    def regions(self) -> list[str]:
        """The region of each residue."""
        return self.germline.regions_of(self.ballot.places)

    @property
    def variable_end(self) -> int:
        """Where the constant region starts."""
        return sum(region != "constant" for region in self.regions)


def sort_segments(germlines: Iterable[Protein]) -> Segments:
    """The different segments, by kind of chain and part."""
    found: dict[tuple[Kind, str], dict[str, Segment]] = defaultdict(dict)
    unknown = []
    for protein in germlines:
        segments = [segment for segment in segments_of(protein) if not segment.is_broken]
        unknown += [] if segments else [protein.name]
        for segment in segments:
            found[segment.kind, segment.part].setdefault(segment.sequence, segment)
    if not any(found[kind, "V"] and found[kind, "J"] for kind in KINDS):
        raise InputError(
            "The germlines need a V and a J segment of the heavy or the light chain, and hold "
            + ", ".join(f"{len(found[k, p])} {k} {p}" for k in KINDS for p in "VJ")
            + ". Give each file of them with its own --germlines."
        )
    if unknown:
        _log.warning(
            f"{len(unknown):,} germline records are not V, J or constant segments, and are left "
            f"out; the first is {unknown[0]}."
        )
    return {(kind, part): list(found[kind, part].values()) for kind in KINDS for part in "VJC"}


def is_read(segment: Segment, pool: ReadPool) -> bool:
    """Whether reads cover more of a segment than chance would."""
    columns = Pile(plain(segment.sequence), pool).columns
    firm = (columns.peptides >= 2) & (columns.support > columns.opposition)
    return firm.sum() >= _LEAST_READ


def _with_relatives(constant: Segment | None, segments: Segments) -> list[tuple[float, Segment]]:
    """A constant region and then the others, scored: an allotype often has a subclass's residue."""
    if constant is None:
        return []
    scored = by_likeness(segments[constant.kind, "C"], plain(constant.sequence))
    return [(scored[0][0], constant), *scored[1:]]


def _first_draft(kind: Kind, segments: Segments, pool: ReadPool, words: Words) -> Draft | None:
    """The segments that the reads hold most of, end to end; None if they are not read."""
    variables, joinings, constants = (segments[kind, part] for part in "VJC")
    if not (variables and joinings):
        return None
    variable, joining = best_read(variables, words), best_read(joinings, words)
    constant = best_read(constants, words) if constants else None
    tail = ""
    if constant and is_read(constant, pool):
        # Past the place where the reads leave it, as they do a membrane form, it is no guide.
        tail = with_true_end(Pile(plain(constant.sequence), pool), _LEAST_READ)
        same = map(operator.eq, tail, plain(constant.sequence))
        kept = sum(itertools.takewhile(bool, same))
        guide = constant.sequence[:kept].ljust(len(tail), "X")
        constant = replace(constant, sequence=guide, regions=("constant",) * len(guide))
    elif not is_read(variable, pool):
        return None
    germline = Germline.of(
        by_likeness(variables, plain(variable.sequence)),
        by_likeness(joinings, plain(joining.sequence)),
        _with_relatives(constant if tail else None, segments),
        _FIRST_DIVERGENCE,
    )
    sequence = plain("".join(segment.sequence for segment in germline.segments[:2])) + tail
    return Draft(germline, Ballot(Pile(sequence, pool, INDEXED), germline.template))


def _nearer_germline(draft: Draft, segments: Segments) -> Germline:
    """The segments nearest to what the reads have made of the chain."""
    pile, regions = draft.ballot.pile, draft.regions
    variable, _, *constant = draft.germline.segments
    text = "".join(a if n else "X" for a, n in zip(pile.sequence, pile.columns.depth, strict=True))
    stop = draft.variable_end
    middle = regions.index("CDR3") if "CDR3" in regions else stop - regions.count("FR4")
    variables = by_likeness_and_type(
        segments[variable.kind, "V"],
        text[: stop - regions.count("FR4")] or "X",
        draft.germline.typical,
    )
    joinings = by_likeness(segments[variable.kind, "J"], text[middle:stop] or "X")
    nearest = variables[0][1]
    changed = [
        text[ours] != plain(nearest.sequence[theirs])
        for ours, theirs in aligned_pairs(text[:stop], nearest.sequence, "global")[1]
        if text[ours] != "X" and "FR" in nearest.regions[theirs]
    ]
    divergence = (sum(changed) + 1) / (len(changed) + 1 / _FIRST_DIVERGENCE)
    return Germline.of(
        variables, joinings, _with_relatives(next(iter(constant), None), segments), divergence
    )


def _polished(sequence: str, germline: Germline, pool: ReadPool) -> Draft:
    return Draft(germline, polish(sequence, pool, germline.template, INDEXED))


def _bridged(draft: Draft, tried: set[str], with_cdr3: bool) -> str:
    """The chain with each weak stretch of its variable domain rebuilt, unless that was tried."""
    pile, regions = draft.ballot.pile, draft.regions
    kind, places = draft.germline.segments[0].kind, draft.ballot.places
    sequence, free = pile.sequence, len(pile.sequence)
    for start, stop in weak_stretches(pile, draft.variable_end + _SPLICE)[::-1]:
        in_cdr3 = "CDR3" in regions[start:stop] or {"FR3", "FR4"} <= set(regions[start:stop])
        if pile.sequence[start:stop] in tried or (in_cdr3 and not with_cdr3):
            continue
        tried.add(pile.sequence[start:stop])
        guesses = draft.germline.variants(places[start:stop])
        ends = draft.germline.ends(places[start - 1], places[stop])
        cdr3 = Cdr3(kind, regions.count("CDR3"), draft.germline.stem, *ends)
        for edit in bridge(draft.ballot, start, stop, guesses, cdr3 if in_cdr3 else None):
            if edit.stop <= free:
                sequence = sequence[: edit.start] + edit.letters + sequence[edit.stop :]
                free = edit.start
    return sequence


def _finished(draft: Draft) -> Draft:
    """Ending where the reads do, and with the start of CDR3 if that went unread."""
    germline, pile = draft.germline, draft.ballot.pile
    sequence = with_true_start(with_true_end(pile, draft.variable_end), pile)
    if sequence != pile.sequence:
        draft = _polished(sequence, germline, pile.pool)
    regions, pile = draft.regions, draft.ballot.pile
    if "CDR3" not in regions:
        return draft
    sequence = with_stem(pile, germline.stem, regions.index("CDR3"))
    if sequence == pile.sequence:
        return draft
    # No vote follows: the garbled ends of the reads beside a C would have their way.
    return Draft(germline, Ballot(Pile(sequence, pile.pool, INDEXED), germline.template))


def claim(pool: ReadPool, piles: Iterable[Pile]) -> None:
    """Let reads count elsewhere only as far as they fit better than on these piles."""
    pool.claims = np.zeros(len(pool.strands))
    for pile in piles:
        np.maximum.at(pool.claims, pile.strands, pile.placements["score"])


def build_chains(pool: ReadPool, segments: Segments) -> list[Draft]:
    """The chains that the reads show, heavy first."""
    distrust(pool)
    words = Words(pool)
    drafts = [draft for kind in KINDS if (draft := _first_draft(kind, segments, pool, words))]
    recalibrate(pool, (draft.ballot.pile for draft in drafts))
    learn_modifications(pool, [draft.ballot.pile for draft in drafts])
    for number, draft in enumerate(drafts):
        claim(pool, (other.ballot.pile for other in drafts if other is not draft))
        draft = _polished(draft.ballot.pile.sequence, draft.germline, pool)
        tried: set[str] = set()
        for done in range(_PASSES):
            # CDR3 waits a pass, so that the rest of the chain has claimed its own reads.
            sequence, germline = _bridged(draft, tried, done > 0), _nearer_germline(draft, segments)
            settled = (sequence, germline.segments) == (
                draft.ballot.pile.sequence,
                draft.germline.segments,
            )
            if settled and done:
                break
            draft = _polished(sequence, germline, pool)
        drafts[number] = _finished(draft)
    return drafts
