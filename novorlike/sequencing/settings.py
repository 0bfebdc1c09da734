"""Sequencing settings, resolved and range-checked once."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

from novorlike.chemistry.enzymes import Enzyme
from novorlike.chemistry.ions import ACTIVATIONS, Activation
from novorlike.chemistry.modifications import ModificationRule
from novorlike.chemistry.tolerance import Tolerance
from novorlike.errors import SettingsError, suggest
from novorlike.spectra.spectrum import Analyzer

EffortName = Literal["fast", "default", "thorough"]
Rules = str | ModificationRule | Iterable[str | ModificationRule]

MAX_TOP = 50
MAX_MODIFICATIONS = 24


def _rules(given: Rules) -> tuple[ModificationRule, ...]:
    items = [given] if isinstance(given, str | ModificationRule) else list(given)
    if len(items) > MAX_MODIFICATIONS:
        raise SettingsError(f"{len(items)} modifications given; the limit is {MAX_MODIFICATIONS}.")
    rules = (
        ModificationRule.parse(item) if isinstance(item, str) else item
        for item in items
        if str(item).strip().lower() != "none"
    )
    return tuple(dict.fromkeys(rules))


def _choice(what: str, given: str | None, choices: tuple[str, ...]) -> str | None:
    if given is not None and given.lower() not in choices:
        raise SettingsError(
            f"Unknown {what} {given!r}.{suggest(given, choices)} Known: {', '.join(choices)}."
        )
    return given and given.lower()


def _tolerance(given: str | Tolerance | None) -> Tolerance | None:
    return Tolerance.parse(given) if isinstance(given, str) else given


@dataclass(frozen=True, init=False)
class Settings:
    """How to sequence. Values may be written as on the command line.

    What is left as None is taken from the file or measured on the run.
    """

    enzyme: Enzyme
    fixed_mods: tuple[ModificationRule, ...]
    variable_mods: tuple[ModificationRule, ...]
    fragmentation: Activation | None
    analyzer: Analyzer | None
    precursor_tol: Tolerance | None
    fragment_tol: Tolerance | None
    forbidden_residues: str
    top: int
    effort: EffortName

    def __init__(
        self,
        *,
        enzyme: str | Enzyme = "trypsin",
        fixed_mods: Rules = "Carbamidomethyl (C)",
        variable_mods: Rules = "Oxidation (M)",
        fragmentation: str | None = None,
        analyzer: str | None = None,
        precursor_tol: str | Tolerance | None = None,
        fragment_tol: str | Tolerance | None = None,
        forbidden_residues: str = "",
        top: int = 1,
        effort: str = "default",
    ) -> None:
        if not 1 <= top <= MAX_TOP:
            raise SettingsError(f"top must be from 1 to {MAX_TOP}, not {top}.")
        vars(self).update(
            enzyme=Enzyme.parse(enzyme) if isinstance(enzyme, str) else enzyme,
            fixed_mods=_rules(fixed_mods),
            variable_mods=_rules(variable_mods),
            fragmentation=_choice("fragmentation", fragmentation, ACTIVATIONS),
            analyzer=_choice("analyzer", analyzer, get_args(Analyzer)),
            precursor_tol=_tolerance(precursor_tol),
            fragment_tol=_tolerance(fragment_tol),
            forbidden_residues=forbidden_residues.upper(),
            top=top,
            effort=_choice("effort", effort, get_args(EffortName)),
        )
        if self.fragment_tol and self.fragment_tol.daltons(1000) > 1:
            raise SettingsError(
                f"A fragment tolerance of {self.fragment_tol} cannot tell residues apart. "
                "Use at most 1Da."
            )

    def describe(self) -> dict[str, Any]:
        """The settings as plain values that `Settings(**values)` accepts."""

        def plain(value: Any) -> Any:
            if isinstance(value, tuple):
                return [str(item) for item in value]
            return value if value is None or isinstance(value, int) else str(value)

        return {field.name: plain(getattr(self, field.name)) for field in fields(self)}
