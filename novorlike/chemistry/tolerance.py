"""A mass tolerance that knows its unit."""

import re
from dataclasses import dataclass
from typing import Literal

from novorlike.errors import SettingsError

_TEXT = re.compile(r"\s*(\d+[.,]?\d*(?:e-?\d+)?|[.,]\d+)\s*(ppm|da|th|mmu)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Tolerance:
    """Half the width of a matching window, in ppm or daltons."""

    value: float
    unit: Literal["ppm", "Da"]

    def __post_init__(self) -> None:
        limit = 5000 if self.unit == "ppm" else 5
        if not 0 < self.value <= limit:
            raise SettingsError(f"Tolerance {self} must be above 0 and at most {limit}{self.unit}.")

    @classmethod
    def parse(cls, text: str) -> "Tolerance":
        """Read `10ppm` or `0.02Da`."""
        match = _TEXT.fullmatch(text)
        if not match:
            raise SettingsError(f"Tolerance {text!r} needs a number and a unit: 10ppm or 0.02Da.")
        value, unit = float(match[1].replace(",", ".")), match[2].lower()
        if unit == "ppm":
            return cls(value, "ppm")
        return cls(value / 1000 if unit == "mmu" else value, "Da")

    def daltons(self, mass: float) -> float:
        """The half-width at a given mass or m/z."""
        return self.value * mass * 1e-6 if self.unit == "ppm" else self.value

    def __str__(self) -> str:
        return f"{self.value:g}{self.unit}"
