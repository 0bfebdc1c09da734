"""Proteases, by the residues they cut beside.

Sequencing needs the residues themselves as a prior, which pyteomics' regular expressions do not
give; `Enzyme.rule` is the matching expression for `pyteomics.parser`.
"""

import re
from dataclasses import dataclass

from novorlike.errors import SettingsError, suggest


@dataclass(frozen=True)
class Enzyme:
    """Cuts `after` or `before` some residues, unless the next is in `not_before`."""

    name: str
    after: str = ""
    before: str = ""
    not_before: str = ""

    @property
    def specific(self) -> bool:
        """False for the enzyme that cuts everywhere."""
        return bool(self.after or self.before)

    @property
    def rule(self) -> str:
        """A regular expression that matches, with no width, at each cut."""
        if not self.specific:
            return "(?<=.)(?=.)"
        if self.before:
            return f"(?=[{self.before}])"
        return f"(?<=[{self.after}])" + (f"(?![{self.not_before}])" if self.not_before else "")

    @classmethod
    def parse(cls, name: str) -> "Enzyme":
        """Find an enzyme by name, ignoring case, spaces and hyphens."""
        key = _fold(name)
        for enzyme in ENZYMES:
            if _fold(enzyme.name) == _ALIASES.get(key, key):
                return enzyme
        names = [enzyme.name for enzyme in ENZYMES]
        raise SettingsError(
            f"Unknown enzyme {name!r}.{suggest(name, names)} Known: {', '.join(names)}."
        )

    def __str__(self) -> str:
        return self.name


def _fold(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold())


TRYPSIN = Enzyme("trypsin", after="KR", not_before="P")
NONSPECIFIC = Enzyme("nonspecific")
ENZYMES = (
    TRYPSIN,
    Enzyme("trypsin/p", after="KR"),
    Enzyme("lys-c", after="K"),
    Enzyme("lys-n", before="K"),
    Enzyme("arg-c", after="R", not_before="P"),
    Enzyme("asp-n", before="D"),
    Enzyme("glu-c", after="ED", not_before="P"),
    Enzyme("chymotrypsin", after="FWYLM", not_before="P"),
    Enzyme("lysarginase", before="KR"),
    Enzyme("elastase", after="AVLIST", not_before="P"),
    Enzyme("alpha-lytic", after="TASV"),
    Enzyme("pepsin", after="FLWYE"),
    Enzyme("thermolysin", before="LIFVAM"),
    Enzyme("proalanase", after="PA"),
    Enzyme("cnbr", after="M"),
    NONSPECIFIC,
)
_ALIASES = {"none": "nonspecific", "unspecific": "nonspecific", "v8": "gluc", "alp": "alphalytic"}
