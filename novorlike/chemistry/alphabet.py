"""The residue forms that a set of modification rules allows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from novorlike.chemistry.masses import LETTERS, RESIDUE_MASS
from novorlike.chemistry.modifications import Modification, ModificationRule
from novorlike.chemistry.peptide import Peptide
from novorlike.errors import SettingsError

MAX_TOKENS = 250
MIN_RESIDUE_MASS = 30.0

# Places in a peptide, as bits.
FIRST, MIDDLE, LAST = 1, 2, 4


@dataclass(frozen=True)
class Token:
    """A residue with its modifications; terminal ones ride on the terminal residue."""

    letter: str
    mod: Modification | None = None
    n_term: Modification | None = None
    c_term: Modification | None = None
    places: int = FIRST | MIDDLE | LAST
    variable: int = 0  # how many of its modifications are variable

    @property
    def mass(self) -> float:
        """The residue mass, modifications included."""
        mods = (self.mod, self.n_term, self.c_term)
        return RESIDUE_MASS[self.letter] + sum(mod.mass for mod in mods if mod)


def _modify(token: Token, rule: ModificationRule, variable: bool) -> Token | None:
    """The token under a rule, or None where the rule does not apply.

    A variable modification takes the place of a fixed one on the same site.
    """
    places = token.places & {None: token.places, "N": FIRST, "C": LAST}[rule.terminus]
    if not places or (rule.residues and token.letter not in rule.residues.replace("I", "L")):
        return None
    token = replace(token, places=places, variable=token.variable + variable)
    if rule.terminus is None:
        return replace(token, mod=rule.modification)
    if rule.residues and token.mod is None:
        return replace(token, mod=rule.modification)
    if rule.residues and rule.modification.name == "Pyro-carbamidomethyl":
        return replace(token, mod=rule.modification)  # its mass includes the alkylation
    if rule.terminus == "N":
        return replace(token, n_term=rule.modification)
    return replace(token, c_term=rule.modification)


def _check_fixed(fixed: Sequence[ModificationRule]) -> None:
    taken: dict[tuple[str | None, str], ModificationRule] = {}
    for rule in fixed:
        for letter in rule.residues or "*":
            other = taken.setdefault((rule.terminus, letter), rule)
            if other.modification != rule.modification:
                raise SettingsError(
                    f"Fixed modifications {other} and {rule} claim the same site. "
                    "Make them variable, or give their summed mass."
                )


def build_alphabet(
    fixed: Sequence[ModificationRule], variable: Sequence[ModificationRule], forbidden: str = ""
) -> tuple[Token, ...]:
    """Every allowed token, lightest first. L stands for I, so forbidding it takes both."""
    _check_fixed(fixed)
    banned = set(forbidden) - (set() if "I" in forbidden else {"L"})
    tokens = [Token(letter) for letter in LETTERS if letter not in banned]
    for rule in sorted(fixed, key=lambda rule: rule.terminus is not None):
        kept = []
        for token in tokens:
            changed = _modify(token, rule, variable=False)
            elsewhere = token.places & ~changed.places if changed else token.places
            kept += [changed] if changed else []
            kept += [replace(token, places=elsewhere)] if elsewhere else []
        tokens = kept
    unvaried = list(tokens)
    for rule in sorted(variable, key=lambda rule: not rule.residues):
        # Only a terminal group's modification may join another variable one.
        ends = [t for t in tokens if t.places not in (FIRST, LAST) or t in unvaried]
        for token in unvaried if rule.residues else ends:
            changed = _modify(token, rule, variable=True)
            if changed and changed.mass != token.mass and changed not in tokens:
                tokens.append(changed)
    if len(tokens) > MAX_TOKENS:
        raise SettingsError(
            f"These modifications give {len(tokens)} residue forms; the limit is {MAX_TOKENS}. "
            "Drop some variable modifications, terminal ones first."
        )
    if not tokens:
        raise SettingsError("Every residue is forbidden. Allow at least one.")
    tokens.sort(key=lambda token: token.mass)
    if tokens[0].mass < MIN_RESIDUE_MASS:
        raise SettingsError(
            f"A modification leaves {tokens[0].letter} with {tokens[0].mass:.2f} Da, under the "
            f"limit of {MIN_RESIDUE_MASS:g} Da. Check its mass and sign."
        )
    return tuple(tokens)


def spell(tokens: Iterable[Token]) -> Peptide:
    """The peptide that a series of tokens stands for."""
    chain = list(tokens)
    return Peptide(
        "".join([token.letter for token in chain]),
        tuple([token.mod for token in chain]),
        chain[0].n_term,
        chain[-1].c_term,
    )
