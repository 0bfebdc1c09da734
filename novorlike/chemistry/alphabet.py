"""The residue forms that a set of modification rules allows."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from novorlike.chemistry import unimod
from novorlike.chemistry.masses import LETTERS, RESIDUE_MASS
from novorlike.chemistry.modifications import Modification, ModificationRule
from novorlike.chemistry.peptide import Peptide
from novorlike.errors import SettingsError

MAX_TOKENS = 250
MIN_RESIDUE_MASS = 30.0

# What one heavy atom adds lies between these, which are a little beyond 15N and 2H.
_PER_HEAVY_ATOM = (0.9965, 1.0068)
_HEAVIEST_LABEL = 13.5  # Da: every carbon and nitrogen of W; methylation would pass for a label
_SAME_MASS = 0.01  # Da, as users round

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
    mod_end: str = ""  # N or C if `mod` is written on that terminus, as pyro-Glu is

    @functools.cached_property
    def mass(self) -> float:
        """The residue mass, modifications included."""
        mods = (self.mod, self.n_term, self.c_term)
        return RESIDUE_MASS[self.letter] + sum(mod.mass for mod in mods if mod)


def _is_named(modification: Modification) -> bool:
    return modification.name[0] not in "+-"


def _is_label(rule: ModificationRule) -> bool:
    """Whether it only makes a residue's own atoms heavy, and so leaves its site free."""
    name, mass = rule.modification.name, rule.modification.mass
    if rule.terminus or _is_named(rule.modification):
        return not rule.terminus and name.startswith("Label:") and "+" not in name
    least, most = (round(mass) * each for each in _PER_HEAVY_ATOM)
    return least <= mass <= min(most, _HEAVIEST_LABEL)


def _is_everyday(mass: float) -> bool:
    return any(abs(entry.mass - mass) < _SAME_MASS for entry in unimod.COMMON)


def _written(token: Token) -> Token:
    """With a modification of the terminal group moved from the residue to that group."""
    if token.mod_end == "N" and not token.n_term:
        return replace(token, n_term=token.mod, mod=None, mod_end="")
    if token.mod_end == "C" and not token.c_term:
        return replace(token, c_term=token.mod, mod=None, mod_end="")
    return token


def _labelled(token: Token, label: Modification) -> Token:
    """The token with heavy atoms, unless its modification counts them already."""
    token = _written(token)
    mod = token.mod
    if mod is None:
        return replace(token, mod=label)
    summed = not _is_named(mod) and _is_everyday(mod.mass - label.mass)
    if mod.name.startswith("Label:") or (summed and not _is_everyday(mod.mass)):
        return token
    both = _is_named(mod) and _is_named(label) and unimod.find(f"{label.name}+{mod.name}")
    if both:
        return replace(token, mod=Modification(both.name, both.mass))
    return replace(token, mod=Modification.of_mass(label.mass + mod.mass))


def _with_labels(
    tokens: list[Token], fixed: Sequence[ModificationRule], variable: Sequence[ModificationRule]
) -> list[Token]:
    """Each token under its fixed label, and under each variable one in place of that."""
    forms = []
    for token in tokens:
        own = [r for r in fixed if _applies(r, token)]
        usual = _labelled(token, own[0].modification) if own else token
        others = (_labelled(token, r.modification) for r in variable if _applies(r, token))
        forms.append(usual)
        forms += [replace(t, variable=t.variable + 1) for t in others if t.mass != usual.mass]
    return list(dict.fromkeys(forms))


def _applies(rule: ModificationRule, token: Token) -> bool:
    return not rule.residues or token.letter in rule.residues.replace("I", "L")


def _modify(token: Token, rule: ModificationRule, variable: bool) -> Token | None:
    """The token under a rule, or None where the rule does not apply.

    A variable modification takes the place of a fixed one on the same site.
    """
    places = token.places & {None: token.places, "N": FIRST, "C": LAST}[rule.terminus]
    if not places or not _applies(rule, token):
        return None
    token = replace(token, places=places, variable=token.variable + variable)
    if rule.terminus is None:
        return replace(token, mod=rule.modification)
    includes_alkylation = rule.modification.name == "Pyro-carbamidomethyl"
    if rule.residues and (token.mod is None or includes_alkylation):
        token = replace(token, mod=rule.modification)
        if not _is_named(rule.modification):
            return token
        if rule.terminus == "N":
            return replace(token, n_term=None, mod_end="N")
        return replace(token, c_term=None, mod_end="C")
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
    labels = [[rule for rule in rules if _is_label(rule)] for rules in (fixed, variable)]
    fixed, variable = ([r for r in rules if not _is_label(r)] for rules in (fixed, variable))
    _check_fixed(fixed)
    _check_fixed(labels[0])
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
    tokens = _with_labels(tokens, *labels)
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
    for end in (0, -1):
        chain[end] = _written(chain[end])
    return Peptide(
        "".join([token.letter for token in chain]),
        tuple([token.mod for token in chain]),
        chain[0].n_term,
        chain[-1].c_term,
    )
