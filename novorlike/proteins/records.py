"""The records that search and assembly take in."""

from dataclasses import dataclass

from novorlike.chemistry.peptide import Peptide
from novorlike.errors import InputError


@dataclass(frozen=True)
class Protein:
    """A named sequence of capital letters."""

    name: str
    sequence: str


@dataclass(frozen=True)
class Read:
    """A de novo peptide, and for each residue the probability that it is right."""

    peptide: Peptide
    confidences: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.confidences) != len(self.peptide):
            raise InputError(
                f"{self.peptide} has {len(self.peptide)} residues but {len(self.confidences)} "
                "confidences. Give one for each residue."
            )
        if not all(0 <= value <= 1 for value in self.confidences):
            raise InputError(f"The confidences of {self.peptide} must be from 0 to 1.")
