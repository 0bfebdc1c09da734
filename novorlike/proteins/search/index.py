"""An index of proteins and their reversed decoys, by peptide mass and by tag."""

import logging
import re
from collections.abc import Iterable

import numpy as np

from novorlike.chemistry.enzymes import Enzyme
from novorlike.errors import InputError
from novorlike.jit import Array, kernel
from novorlike.proteins.records import Protein
from novorlike.proteins.search.digest import (
    CUT,
    SPAN,
    TERMINUS,
    WORD,
    Proteome,
    around_tag,
    count_sites,
    digest,
    index_words,
    occurrences,
)
from novorlike.proteins.search.forms import CODES, Forms, encode
from novorlike.proteins.search.options import SPECIFIC_ENDS, SearchOptions
from novorlike.proteins.tags import Tag
from novorlike.sequencing.settings import Settings

DECOY_PREFIX = "DECOY_"
MAX_RESIDUES = 500_000_000  # with decoys, positions must fit 32 bits
MASS_TABLE_LIMIT = 30_000_000  # peptides; sorting this many takes about 1 GB

_log = logging.getLogger(__name__)
_GIVEN_DECOY = re.compile(
    r"(decoy|rev|reversed?|xxx|random|shuffled?)[_:|]|##|.*[_-]reversed$", re.I
)
_BREAK = "-"


def _reversed(sequence: str) -> str:
    """The initiator methionine stays, so that decoys have as many N-terminal forms."""
    kept = sequence.startswith("M")
    return sequence[:kept] + sequence[kept:][::-1]


def _boundaries(letters: Array, starts: Array, enzyme: Enzyme) -> Array:
    def among(residues: str) -> Array:
        table = np.zeros(256, bool)
        table[list(residues.encode())] = True
        return table[letters]

    cuts = np.zeros(len(letters), np.uint8)
    cuts[1:][(among(enzyme.after)[:-1] & ~among(enzyme.not_before)[1:])] = CUT
    cuts[among(enzyme.before)] = CUT
    cuts[starts[:-1][letters[starts[:-1]] == ord("M")] + 1] = TERMINUS
    cuts[starts[:-1]] = cuts[starts[1:] - 1] = TERMINUS
    return cuts


def merged(parts: Iterable[Array]) -> Array:
    """The distinct stretches of several arrays; sorting is far quicker than numpy's hashing."""
    stretches = np.sort(np.concatenate([np.empty(0, np.int64), *parts]))
    return np.concatenate([stretches[:1], stretches[1:][stretches[1:] > stretches[:-1]]])


@kernel
def _near(
    table: tuple[Array, Array, Array], wanted: Array, extras: Array, fewest: Array, tolerance: float
) -> Array:
    """The stretches that one of `extras` would bring to a wanted mass, and have sites enough."""
    stretches, masses, sites = table
    ranges, n = np.empty((len(wanted), len(extras), 2), np.int64), 0
    for w in range(len(wanted)):
        for e in range(len(extras)):
            ranges[w, e, 0] = np.searchsorted(masses, wanted[w] - extras[e] - tolerance)
            ranges[w, e, 1] = np.searchsorted(masses, wanted[w] - extras[e] + tolerance, "right")
            n += ranges[w, e, 1] - ranges[w, e, 0]
    found, n = np.empty(n + 1, np.int64), 0
    for w in range(len(wanted)):
        for e in range(len(extras)):
            for k in range(ranges[w, e, 0], ranges[w, e, 1]):
                found[n], n = stretches[k], n + (sites[k] >= fewest[e])
    return found[:n]


class ProteinIndex:
    """Finds the peptides of a digest, as stretches, by mass or by tag. I is the same as L.

    A digest too large for the table of masses keeps only its fully specific peptides there;
    `complete` is then false, and tags find the rest.
    """

    def __init__(
        self, proteins: Iterable[Protein], settings: Settings, options: SearchOptions
    ) -> None:
        given = list(proteins)
        targets = [protein for protein in given if not _GIVEN_DECOY.match(protein.name)]
        if len(targets) < len(given):
            _log.warning(
                f"Left out {len(given) - len(targets):,} decoys; the search makes its own."
            )
        sequences = [protein.sequence.upper() for protein in targets]
        if not 0 < (size := sum(map(len, sequences))) <= MAX_RESIDUES:
            raise InputError(
                f"The proteins hold {size:,} residues; a search takes from 1 to {MAX_RESIDUES:,}."
            )
        self.names = [protein.name for protein in targets]
        self.options, self.forms = options, Forms(settings, options.max_mods)
        sequences += [_reversed(sequence) for sequence in sequences]
        self._text = _BREAK.join(["", *sequences, _BREAK * WORD]).encode("ascii", "replace")
        self._starts = np.cumsum([1, *(len(sequence) + 1 for sequence in sequences)])
        self.proteome = Proteome(
            encode(self._text),
            _boundaries(np.frombuffer(self._text, np.uint8), self._starts, settings.enzyme),
            np.ascontiguousarray(self.forms.masses[:, :, 0]),
            SPECIFIC_ENDS[options.specificity] if settings.enzyme.specific else 0,
            options.missed_cleavages if options.specificity != "none" else SPAN,
            options.min_length,
            options.max_length,
        )
        self._positions, self._firsts = index_words(self.proteome.codes)
        self.complete, self._table = self._mass_table()
        self.needs_tags = bool(options.shifts) or not self.complete

    def _mass_table(self) -> tuple[bool, tuple[Array, Array, Array]]:
        """Whether it is complete; then the stretches, their masses and their modifiable sites."""
        nothing = np.empty(0, np.int64), np.empty(0)
        specific = self.proteome._replace(ends=2, missed=self.options.missed_cleavages)
        for proteome in (self.proteome, specific):
            count = digest(proteome, MASS_TABLE_LIMIT, *nothing)
            if count <= MASS_TABLE_LIMIT:
                stretches, masses = np.empty(count, np.int64), np.empty(count)
                digest(proteome, count, stretches, masses)
                modifiable = self.forms.mod_counts.any(axis=2)
                sites, order = (
                    count_sites(proteome.codes, stretches, modifiable),
                    np.argsort(masses),
                )
                masses.sort()
                return proteome is self.proteome, (stretches[order], masses, sites[order])
        return False, (*nothing, np.empty(0, np.uint8))

    def __len__(self) -> int:
        """The peptides in the table of masses, decoys and repeats included."""
        return len(self._table[0])

    def by_mass(self, masses: Array, tolerance: float) -> Array:
        """Stretches whose residues may, with variable modifications, sum to one of the masses."""
        extras, fewest = self.forms.extras, self.forms.fewest_sites
        return merged([_near(self._table, masses, extras, fewest, float(tolerance))])

    def _starting_with(self, codes: Array) -> Array:
        """The positions where the first WORD of these codes, or all if fewer, stand."""
        word, spare = 0, CODES ** max(WORD - len(codes), 0)
        for code in codes[:WORD].tolist():
            word = word * CODES + code
        return self._positions[self._firsts[word * spare] : self._firsts[(word + 1) * spare]]

    def by_tag(self, tag: Tag, tolerance: float, misfits: int = 0) -> Array:
        """Stretches that hold a tag, with all but `misfits` of its flanks of the right mass."""
        codes = encode(tag.peptide.sequence.encode())
        positions = self._starting_with(codes)
        for offset in range(WORD, len(codes)):
            positions = positions[self.proteome.codes[positions + offset] == codes[offset]]
        flanks = (float(tag.n_flank), float(tag.c_flank))
        return around_tag(
            *(self.proteome, positions, len(codes), flanks, self.forms.extras),
            *(float(tolerance), misfits, float(self.options.max_shift)),
        )

    def letters(self, stretch: int) -> str:
        """A stretch as the FASTA spells it."""
        start, length = divmod(stretch, SPAN)
        return self._text[start : start + length].decode()

    def irregularities(self, stretch: int) -> tuple[int, int]:
        """A stretch's missed cleavages, and its ends that are no boundary."""
        start, length = divmod(stretch, SPAN)
        cuts = self.proteome.cuts[start : start + length + 1].tolist()
        return cuts[1:-1].count(CUT), (cuts[0] == 0) + (cuts[-1] == 0)

    def sources(self, sequence: str) -> tuple[tuple[str, ...], bool]:
        """The proteins whose digest holds a peptide, and whether they are decoys.

        A peptide that a target and a decoy share is the target's.
        """
        numbers = self._holders(sequence, self.proteome)
        if targets := [self.names[number] for number in numbers if number < len(self.names)]:
            return tuple(dict.fromkeys(targets)), False
        return tuple(DECOY_PREFIX + self.names[n - len(self.names)] for n in numbers), True

    def __contains__(self, sequence: str) -> bool:
        """Whether a target protein holds these residues anywhere, whatever the enzyme."""
        anywhere = self.proteome._replace(ends=0, missed=SPAN, min_length=1, max_length=SPAN)
        return any(number < len(self.names) for number in self._holders(sequence, anywhere))

    def _holders(self, sequence: str, proteome: Proteome) -> list[int]:
        codes = encode(sequence.encode())
        if not codes.all():
            return []
        found = occurrences(proteome, self._starting_with(codes), codes)
        numbers: Array = self._starts.searchsorted(found, "right") - 1
        return sorted(set(numbers.tolist()))
