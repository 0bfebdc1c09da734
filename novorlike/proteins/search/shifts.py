"""What a mass shift is likely to be, and on which residue it is likely to sit."""

import bisect
import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from novorlike.chemistry import unimod
from novorlike.chemistry.alphabet import MIN_RESIDUE_MASS
from novorlike.chemistry.masses import LETTERS, RESIDUE_MASS
from novorlike.chemistry.modifications import Modification
from novorlike.chemistry.peptide import Peptide

_MOST_NAMES = 4
_SUBSTITUTION = re.compile(r"[A-Z][a-z]{2}->[A-Z][a-z]{2}$")
_EVERYDAY = {entry.accession for entry in unimod.COMMON}


@dataclass(frozen=True)
class Shift:
    """A mass that the FASTA and the given modifications do not account for."""

    position: int  # in the peptide, from 1
    residue: str
    mass: float
    first: int  # the peaks allow any position from `first` to `last`
    last: int
    names: tuple[str, ...] = ()  # the likeliest first
    familiar: bool = False  # a substitution, or an everyday modification on its usual site

    def __str__(self) -> str:
        """As in `A5(4-6):+15.9949:A->S`."""
        span = f"({self.first}-{self.last})" if self.last > self.first else ""
        return f"{self.residue}{self.position}{span}:{self.mass:+.4f}:{'|'.join(self.names)}"


@functools.cache
def _modifications() -> list[unimod.Entry]:
    entries = (entry for entry in unimod.entries() if not _SUBSTITUTION.match(entry.name))
    return sorted(entries, key=lambda entry: entry.mass)


def _names(
    peptide: Peptide, at: int, mass: float, tolerance: float, fixed: dict[str, float]
) -> list[tuple[int, str]]:
    """Names for a shift on one residue, each after its rank: 0 and 1 are familiar."""
    letter, mod = peptide.sequence[at], peptide.mods[at]
    now = RESIDUE_MASS[letter] + (mod.mass if mod else 0.0)
    names = [(1, f"{letter}->{a}") for a in LETTERS if abs(fixed[a] - now - mass) <= tolerance]
    names += [(2, f"extra {a}") for a in LETTERS if abs(fixed[a] - mass) <= tolerance]
    if mod and abs(mod.mass + mass) <= tolerance:
        names.append((0, f"no {mod.name}"))
    sites = {letter, "N-term" if at == 0 else "C-term" if at == len(peptide) - 1 else letter}
    entries = _modifications()
    for entry in entries[bisect.bisect(entries, mass - tolerance, key=lambda e: e.mass) :]:
        if entry.mass > mass + tolerance:
            break
        for site, usual in unimod.sites().get(entry.accession, ()):
            if site in sites:
                rank = (0 if usual else 2) if entry.accession in _EVERYDAY else (3 if usual else 4)
                names.append((rank, entry.name))
    return sorted(names)


def may_be_familiar(
    peptide: Peptide, mass: float, tolerance: float, fixed: dict[str, float]
) -> bool:
    """Whether a shift could be so on some residue: far quicker to tell than where."""
    forms = set(zip(peptide.sequence, peptide.mods, strict=True))
    own = [RESIDUE_MASS[letter] + (mod.mass if mod else 0.0) for letter, mod in forms]
    shifts = [entry.mass for entry in unimod.COMMON] + [-mod.mass for _, mod in forms if mod]
    shifts += [other - now for other in fixed.values() for now in own]
    return any(abs(shift - mass) <= tolerance for shift in shifts)


def locate(
    peptide: Peptide, start: int, stop: int, mass: float, tolerance: float, fixed: dict[str, float]
) -> list[Shift]:
    """A shift on each residue from `start` to before `stop` that can bear it, likeliest first.

    `fixed` gives each letter's mass with its fixed modification.
    """
    masses, ranked = peptide.residue_masses(), []
    for at in range(start, stop):
        if masses[at] + mass >= MIN_RESIDUE_MASS:
            names = _names(peptide, at, mass, tolerance, fixed)
            rank = names[0][0] if names else 5
            shown = tuple(dict.fromkeys(name for _, name in names))[:_MOST_NAMES]
            shift = Shift(at + 1, peptide.sequence[at], mass, start + 1, stop, shown, rank <= 1)
            ranked.append((rank, abs(2 * at + 1 - start - stop), shift))
    return [shift for *_, shift in sorted(ranked, key=lambda item: item[:2])]


def shifted(peptide: Peptide, shifts: Iterable[Shift]) -> Peptide:
    """The peptide with each shift added to its residue as an unnamed modification."""
    mods = list(peptide.mods)
    for shift in shifts:
        present = mods[shift.position - 1]
        mass = shift.mass + (present.mass if present else 0.0)
        mods[shift.position - 1] = Modification.of_mass(round(mass, 4))
    return replace(peptide, mods=tuple(mods))
