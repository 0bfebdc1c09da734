"""The look-up tables that kernels need for one alphabet, enzyme and set of ion types."""

import copy
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from novorlike.chemistry.alphabet import FIRST, LAST, MAX_TOKENS, MIDDLE, Token
from novorlike.chemistry.enzymes import Enzyme
from novorlike.chemistry.ions import MAIN_IONS, NAMED_IONS, PREFIX_ION, SUFFIX_ION, IonType
from novorlike.chemistry.losses import LABILE_MASSES, loss_of
from novorlike.chemistry.masses import CARBON_MONOXIDE, LETTERS, PROTON
from novorlike.chemistry.peptide import Peptide
from novorlike.jit import Array, Record, inner, kernel
from novorlike.spectra.numeric import MAX_CODE, Floats, code, log
from novorlike.spectra.peaks import HEAVIEST_RESIDUE

# The composition prior is log P(letter | two letters before), with two extra context letters.
START, UNKNOWN = len(LETTERS), len(LETTERS) + 1
PROLINE = LETTERS.index("P")
PRIOR_SHAPE = (UNKNOWN + 1, UNKNOWN + 1, len(LETTERS))

TERMINUS = MAX_TOKENS  # the token beyond either end of a peptide
# A site has a slot for each ion type, then for the main ions again, less a modification's loss.
IONS = NAMED_IONS + MAIN_IONS
_BASIC = {"H": 1, "K": 2, "R": 3}  # by how firmly each holds a proton
HISTIDINE, LYSINE, ARGININE = _BASIC.values()
MAX_TOKEN_MASS = 4095  # the last whole mass in the index of tokens; heavier ones are walked to

# A lysine that gains this much is taken as acylated, which ends its basicity and its cleavage.
# Isotope labels and dimethyl are lighter; the isobaric tags, which stay basic, are heavier.
_LIGHTEST_ACYL, _HEAVIEST_ACYL = 30, 140

# The log prior of each, against the plain residue.
_VARIABLE_MODIFICATION = math.log(0.2)
_TERMINAL_MODIFICATION = math.log(0.03)
_MISSED_CLEAVAGE = math.log(0.2)
_SPECIFICITY = 0.96  # the share of peptide ends that follow the enzyme's rule

# Trees split on order, so a residue is described by its place in several orderings. A modified
# residue takes its parent's, which is what lets an unseen modification work.
_ORDERINGS = {
    "hydropathy": "RKDENQHPYWSTGAMCFLV",
    "basicity": "GCDASVLTFEMNYPQWHKR",
    "cleaves_before": "RKHQEVLMDNCFWYATSGP",
    "cleaves_after": "PGSNTRKCAYFWMQHELVD",
}
PROPERTY_NAMES = (*_ORDERINGS, "mass", "modification")
PROPERTIES = len(PROPERTY_NAMES)

# Densities of residue strings by mass are held finely for short strings, coarsely for long ones.
INSIDE, OPENING, CLOSING = 0, 1, 2  # a string may hold neither terminus, the N or the C
_FINE, _FINE_END, _COARSE, _COARSE_END = 0.004, 600, 0.04, 6600
_FINE_BINS = round(_FINE_END / _FINE)
_BINS = _FINE_BINS + round((_COARSE_END - _FINE_END) / _COARSE)
_SUBSTEPS = 4  # strings are summed on a finer grid, as rounding adds up along them
CHANCE_DENSITY = 170  # the byte for the density of a mass drawn at random
_UNEXPLAINED_DENSITY = 0.5 / 110  # for each dalton: half that of a mass drawn at random
_SIZE = MAX_TOKENS + 1

TABLE = np.dtype(
    [
        ("count", "i8"),
        ("labile_loss", "f8"),  # the loss, if any, that can replace a main ion altogether
        ("cumulative", "f8", (3, _BINS + 2)),
        ("mass", "f8", _SIZE),
        ("loss", "f8", _SIZE),
        ("terminal_mass", "f8", _SIZE),  # of the group on its N-terminus
        ("immonium", "f8", _SIZE),
        ("ion_offset", "f8", NAMED_IONS),
        ("ion_charge", "i8", NAMED_IONS),
        ("ion_scale", "f8", NAMED_IONS),  # one over its charge
        ("ion_is_prefix", "i8", NAMED_IONS),
        ("prior", "f4", PRIOR_SHAPE),
        ("modification_prior", "f4", _SIZE),
        ("first_prior", "f4", _SIZE),  # what the enzyme adds at each place
        ("last_prior", "f4", _SIZE),
        ("uncut_prior", "f4", _SIZE),
        ("residue", "u1", (_SIZE, PROPERTIES)),
        ("first_from", "u1", MAX_TOKEN_MASS + 1),  # the first token at or above each whole mass
        ("letter", "u1", _SIZE),
        ("places", "u1", _SIZE),
        ("basic", "u1", _SIZE),  # HISTIDINE, LYSINE, ARGININE or 0
        ("blocks_cleavage", "u1", _SIZE),
    ],
    align=True,
)


@inner
def _bin(mass: float) -> Any:
    """Unsigned, as such an index needs no check for counting from the end."""
    coarse = _FINE_BINS + (mass - _FINE_END) * (1 / _COARSE)
    return np.uint64(int(max(min(mass * (1 / _FINE), coarse, _BINS), 0.0)))


@inner
def density(table: Record, kind: int, mass: float, width: float) -> float:
    """The prior probability that a chain of residues has a cleavage within `width` of a mass."""
    cumulative = table.cumulative[np.uint64(kind)]
    return cumulative[_bin(mass + width) + np.uint64(1)] - cumulative[_bin(mass - width)]


@inner
def density_code(probability: float, width: float) -> int:
    """A density as a byte, against that of a mass drawn at random; 0 where impossible."""
    return code(CHANCE_DENSITY + 10 * log(probability * 55 / width + 1e-30))


@inner
def is_labile(loss: float) -> bool:
    """Is this the mass of a loss that can replace a main ion altogether?"""
    for mass in LABILE_MASSES:
        if loss == mass:
            return True
    return False


@inner
def ion_mz(table: Record, ion: int, prefix: float, suffix: float) -> float:
    """The m/z of one ion type at a cleavage."""
    mass = prefix if table.ion_is_prefix[ion] else suffix
    return (mass + table.ion_offset[ion]) * table.ion_scale[ion] + PROTON


_CHUNK = 2048  # steps of the grid, which stay in the processor's nearest cache


@inner
def _add_shifted(out: Array, chains: Array, low: int, shifts: Array, weights: Array) -> None:
    """Add to `out`, which starts at `low`, every chain lengthened by every token."""
    for t in range(len(shifts)):
        skipped, weight = max(shifts[t] - low, 0), weights[t]
        if weight and skipped < len(out):
            target, source = out[skipped:], chains[low + skipped - shifts[t] :]
            for k in range(len(target)):
                target[k] += weight * source[k]


@kernel
def _densities(shifts: Array, weights: Array, bins: int) -> Array:
    """For each kind of string, the summed probability of those in each mass bin."""
    chains, part = np.zeros(bins * _SUBSTEPS, np.float32), np.empty(_CHUNK, np.float32)
    result = np.zeros((3, bins), np.float32)
    chains[0] = 1
    for low in range(0, len(chains), _CHUNK):  # a chunk is shorter than any token
        size = min(_CHUNK, len(chains) - low)
        for kind in range(3):
            for k in range(size):
                part[k] = 0
            _add_shifted(part[:size], chains, low, shifts, weights[kind])
            for k in range(size):
                result[kind, (low + k) // _SUBSTEPS] += part[k]
            for k in range(size if kind == INSIDE else 0):
                chains[low + k] += part[k]
    return result


def _cumulative(masses: Floats, weights: Floats) -> Floats:
    fine, coarse = (
        _densities(np.rint(masses * _SUBSTEPS / step).astype(np.int64), weights, round(end / step))
        for step, end in ((_FINE, _FINE_END), (_COARSE, _COARSE_END))
    )
    joined = np.hstack([fine, coarse[:, round(_FINE_END / _COARSE) :]])
    return np.cumsum(joined, axis=1, dtype=np.float64)


def _end_prior(letters: str, frequency: Floats, specificity: float) -> Floats:
    """By letter, the log factor by which an enzyme changes the odds of a peptide's end."""
    if not letters:
        return np.zeros(len(LETTERS))
    cut = np.array([letter in letters for letter in LETTERS])
    return np.log(specificity * cut / frequency[cut].sum() + 1 - specificity)


def _set_token(table: Record, t: int, token: Token, enzyme: Enzyme) -> None:
    added = token.mod.mass if token.mod else 0.0
    acylated = token.letter == "K" and _LIGHTEST_ACYL < added < _HEAVIEST_ACYL
    table["mass"][t], table["places"][t] = token.mass, token.places
    table["terminal_mass"][t] = token.n_term.mass if token.n_term else 0.0
    table["letter"][t] = LETTERS.index(token.letter)
    table["basic"][t] = 0 if acylated else _BASIC.get(token.letter, 0)
    table["immonium"][t] = token.mass - CARBON_MONOXIDE + PROTON
    if loss := loss_of(token.letter, added):
        table["loss"][t] = loss.mass
    group = bool(token.variable and (token.n_term or token.c_term))
    table["modification_prior"][t] = (
        group * _TERMINAL_MODIFICATION + (token.variable - group) * _VARIABLE_MODIFICATION
    )
    if token.letter in enzyme.after + enzyme.before:
        table["uncut_prior"][t] = 0 if acylated else _MISSED_CLEAVAGE
    table["blocks_cleavage"][t] = token.letter in enzyme.not_before
    ranks = [1 + order.index("Q" if acylated else token.letter) for order in _ORDERINGS.values()]
    modification = 3 if token.n_term else 2 if loss and loss.labile else bool(token.mod)
    table["residue"][t] = [*ranks, min(token.mass / 2, MAX_CODE), modification]


class Tables:
    """A TABLE record, and the few values that peak conditioning takes from the alphabet."""

    def __init__(
        self, tokens: Sequence[Token], enzyme: Enzyme, ions: Sequence[IonType], prior: Floats
    ) -> None:
        self.tokens = tokens
        self._nearest_known: dict[tuple[str, float], int] = {}
        self.array = np.zeros(1, TABLE)
        table, n = self.array[0], len(tokens)
        table["count"], table["prior"] = n, prior
        table["ion_offset"] = [ion.offset for ion in ions]
        table["ion_charge"] = [ion.charge for ion in ions]
        table["ion_scale"] = 1 / table["ion_charge"]
        table["ion_is_prefix"] = [ion.prefix for ion in ions]
        for t, token in enumerate(tokens):
            _set_token(table, t, token, enzyme)
        table["letter"][TERMINUS] = START
        masses, letters = table["mass"][:n], table["letter"][:n]
        table["first_from"] = np.searchsorted(masses, np.arange(MAX_TOKEN_MASS + 1))
        frequency = np.exp(prior[UNKNOWN, UNKNOWN])
        # Where one enzyme cuts after residues and another before, an end is either one's.
        specificity = _SPECIFICITY / (2 if enzyme.after and enzyme.before else 1)
        table["first_prior"][:n] = _end_prior(enzyme.before, frequency, specificity)[letters]
        table["last_prior"][:n] = _end_prior(enzyme.after, frequency, specificity)[letters]
        labile = set(LABILE_MASSES).intersection(table["loss"].tolist())
        table["labile_loss"] = self.labile_loss = max(labile, default=0.0)

        base = frequency[letters] * np.exp(table["modification_prior"][:n])
        weights = np.array(
            [
                base * np.exp(table[name][:n]) * (table["places"][:n] & place > 0)
                for name, place in (
                    ("uncut_prior", MIDDLE),
                    ("first_prior", FIRST),
                    ("last_prior", LAST),
                )
            ]
        )
        weights /= weights.sum(axis=1, keepdims=True)
        table["cumulative"][:, 1:-1] = _cumulative(masses, weights.astype(np.float32))
        table["cumulative"][:, -1] = table["cumulative"][:, -2]

        self.pair_offset = ions[SUFFIX_ION].offset + ions[PREFIX_ION].offset
        self.leaves_basic_end = bool(enzyme.after) and set(enzyme.after) <= set("KR")
        ends = [t for t in tokens if t.letter in "KR" and t.places & LAST]
        self.basic_y1 = np.array([ions[SUFFIX_ION].mz(token.mass) for token in ends], float)
        self.steps = np.zeros((HEAVIEST_RESIDUE + 1, 2))  # two residues for each whole mass
        for token in tokens:
            if token.places & MIDDLE and round(token.mass) <= HEAVIEST_RESIDUE:
                pair = self.steps[round(token.mass)]
                pair[int(pair[0] > 0)] = token.mass

    def open_to_any_mass(self) -> "Tables":
        """Like tables, under which a string of residues that no token explains is merely rare."""
        widths = np.where(np.arange(_BINS + 2) <= _FINE_BINS, _FINE, _COARSE)
        other = copy.copy(self)
        other.array = self.array.view(np.uint8).copy().view(TABLE)
        other.array["cumulative"][0] += _UNEXPLAINED_DENSITY * widths.cumsum()
        return other

    def nearest_tokens(self, peptide: Peptide) -> list[int]:
        """For each residue, the token of its letter, failing that of any, nearest to it in mass."""
        return [
            self._nearest(letter, round(mass, 3))
            for letter, mass in zip(peptide.sequence, peptide.residue_masses(), strict=True)
        ]

    def _nearest(self, letter: str, mass: float) -> int:
        if (known := self._nearest_known.get((letter, mass))) is None:
            wanted = letter.replace("I", "L")
            keys = [(token.letter != wanted, abs(token.mass - mass)) for token in self.tokens]
            known = keys.index(min(keys))
            if keys[known][1] < 0.01:  # arbitrary shifts would fill the memory
                self._nearest_known[letter, mass] = known
        return known
