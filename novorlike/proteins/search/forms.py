"""The modified forms that residues of a protein may take, as arrays for kernels."""

from collections.abc import Sequence

import numpy as np

from novorlike.chemistry.alphabet import FIRST, LAST, MIDDLE, build_alphabet, spell
from novorlike.chemistry.masses import LETTERS
from novorlike.chemistry.peptide import Peptide
from novorlike.jit import Array, inner
from novorlike.sequencing.settings import Settings

CODES = len(LETTERS) + 1  # a residue's code is its place in LETTERS plus 1; 0 is any other letter
AT_START, INSIDE, AT_END = 0, 1, 2

_CODE_OF = np.zeros(256, np.uint8)
_CODE_OF[list(LETTERS.encode())] = np.arange(1, CODES)
_CODE_OF[list(b"IJ")] = _CODE_OF[ord("L")]


def encode(letters: bytes) -> Array:
    """Residue codes, with I the same as L."""
    return _CODE_OF[np.frombuffer(letters, np.uint8)]


@inner
def place_of(position: int, length: int) -> int:
    """AT_START, INSIDE or AT_END."""
    return AT_START if position == 0 else AT_END if position == length - 1 else INSIDE


class Forms:
    """Arrays by place, code and form. Form 0 has the fixed modifications alone."""

    def __init__(self, settings: Settings, max_mods: int) -> None:
        alphabet = sorted(
            build_alphabet(settings.fixed_mods, settings.variable_mods), key=lambda t: t.variable
        )
        self._tokens = [
            [[t for t in alphabet if t.letter == a and t.places & place] for a in f"-{LETTERS}"]
            for place in (FIRST, MIDDLE, LAST)
        ]
        most = max(len(tokens) for row in self._tokens for tokens in row)
        self.masses = np.zeros((3, CODES, most))
        self.mod_counts = np.zeros((3, CODES, most), np.int64)  # 0 past the last form too
        for place, row in enumerate(self._tokens):
            for code, tokens in enumerate(row):
                self.masses[place, code, : len(tokens)] = [t.mass for t in tokens]
                self.mod_counts[place, code, : len(tokens)] = [t.variable for t in tokens]
        self.fixed = dict(zip(LETTERS, self.masses[INSIDE, 1:, 0].tolist(), strict=True))
        steps = np.append((self.masses - self.masses[:, :, :1])[self.mod_counts > 0], 0.0)
        self.extras = np.zeros(1)  # every mass that variable modifications can add, ascending
        self.fewest_sites = np.zeros(1, np.int64)  # the modified residues that each one takes
        for sites in range(1, max_mods + 1):
            sums = np.add.outer(self.extras, np.unique(steps)).round(5).ravel()
            self.extras, firsts = np.unique(np.r_[self.extras, sums], return_index=True)
            self.fewest_sites = np.r_[self.fewest_sites, [sites] * len(sums)][firsts]

    def peptide(self, letters: str, forms: Sequence[int]) -> Peptide:
        """The peptide with these letters, each in the given form."""
        places = [AT_START, *[INSIDE] * (len(letters) - 2), AT_END]
        codes = encode(letters.encode()).tolist()
        spelt = spell(self._tokens[p][c][f] for p, c, f in zip(places, codes, forms, strict=False))
        return Peptide(letters.replace("J", "L"), spelt.mods, spelt.n_term, spelt.c_term)
