"""What each shipped model is made from: libraries by name, and the mix drawn from them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from novorlike.chemistry.ions import Activation
from novorlike.errors import InputError
from novorlike.formats import read_labelled
from novorlike.learning.examples import Source
from novorlike.learning.library import Library, survey

ACTIVATION: dict[str, Activation] = {
    **dict.fromkeys(("hcd_hfx", "hcd_hfx_weak", "hcd_libraries", "hcd_runs"), "hcd"),
    **dict.fromkeys(("qtof", "maldi_tof"), "hcd"),
    **dict.fromkeys(("trap_runs", "trap_wide_precursor"), "cid"),
    **dict.fromkeys(("trap_libraries", "trap_blocked_amines"), "cid"),
}
Libraries = dict[str, Library]


def load_libraries(folder: Path) -> Libraries:
    """Every library that the recipes use."""
    libraries = {}
    for name, activation in ACTIVATION.items():
        path = next(iter(sorted(folder.glob(f"{name}.*"))), None)
        if path is None:
            raise InputError(f"{folder}: no library named {name}. See training/README.md.")
        libraries[name] = survey(name, read_labelled(path), activation)
    return libraries


def _beam(
    libraries: Libraries, share: float, low: bool, *changes: str, hardship: float = 0.45
) -> list[Source]:
    """Beam-type spectra, the small libraries drawn more often for their variety."""
    parts = {"hcd_hfx": 0.56, "hcd_hfx_weak": 0.2, "hcd_runs": 0.13, "hcd_libraries": 0.11}
    return [
        Source(libraries[name], share * part, low, changes, hardship)
        for name, part in parts.items()
    ]


def _trap(
    libraries: Libraries, share: float, low: bool, *changes: str, as_measured: float = 0
) -> list[Source]:
    parts = {
        "trap_runs": 0.33,
        "trap_libraries": 0.3,
        "trap_wide_precursor": 0.15,
        "trap_blocked_amines": 0.22,
    }
    return [
        Source(libraries[name], share * part, low, changes, 0.3, as_measured)
        for name, part in parts.items()
    ]


def highres(libraries: Libraries) -> list[Source]:
    """Orbitrap and TOF spectra after collisions."""
    return [
        Source(libraries["hcd_hfx"], 34, False, hardship=0.5),
        Source(libraries["hcd_hfx_weak"], 10, False),
        Source(libraries["hcd_runs"], 4, False, as_measured=0.5),
        Source(libraries["hcd_runs"], 4, False, ("mutate",), 0.7),
        Source(libraries["hcd_libraries"], 3, False, hardship=0.2),
        Source(libraries["hcd_libraries"], 3, False, ("mutate",), 0.6),
        Source(libraries["qtof"], 0.6, False, ("mutate",), as_measured=0.25),
        Source(libraries["maldi_tof"], 1.2, False, ("mutate",), 0.2, 0.3),
        Source(libraries["maldi_tof"], 0.5, False, ("nontryptic",), 0.2),
        *_beam(libraries, 14, False, "nontryptic", hardship=0.3),
        *_beam(libraries, 6, False, "tmt", hardship=0.3),
        *_beam(libraries, 4, False, "phospho", hardship=0.3),
        *_beam(libraries, 5, False, "resonant", hardship=0.3),
        *_beam(libraries, 1.5, False, "resonant", "phospho", hardship=0.3),
        *_beam(libraries, 1, False, "resonant", "nontryptic", hardship=0.3),
        *_trap(libraries, 8, False, "mutate"),
    ]


def lowres(libraries: Libraries) -> list[Source]:
    """Ion-trap spectra after collisions."""
    return [
        *_trap(libraries, 8, True, as_measured=0.4),
        *_trap(libraries, 27, True, "mutate"),
        *_trap(libraries, 4, True, "nontryptic"),
        *_trap(libraries, 2, True, "phospho"),
        *_beam(libraries, 36, True, "resonant", hardship=0.15),
        *_beam(libraries, 13, True, hardship=0.2),
        *_beam(libraries, 5, True, "resonant", "nontryptic", hardship=0.15),
        *_beam(libraries, 3, True, "tmt", "resonant", hardship=0.15),
        *_beam(libraries, 2, True, "resonant", "phospho", hardship=0.15),
    ]


def etd(libraries: Libraries) -> list[Source]:
    """ETD and EThcD at either resolution. Every c and z ion is simulated."""
    return [
        *_beam(libraries, 35, True, "etd", hardship=0.3),
        *_trap(libraries, 10, True, "mutate", "etd"),
        *_beam(libraries, 8, True, "nontryptic", "etd", hardship=0.3),
        *_beam(libraries, 5, True, "ethcd", hardship=0.3),
        *_beam(libraries, 14, False, "etd"),
        *_beam(libraries, 18, False, "ethcd"),
        *_beam(libraries, 10, False, "nontryptic", "ethcd"),
    ]


class Recipe(NamedTuple):
    """One shipped model."""

    sources: Callable[[Libraries], list[Source]]
    examples: int
    electron: bool = False


RECIPES = {
    "highres": Recipe(highres, 90_000),
    "lowres": Recipe(lowres, 36_000),
    "etd": Recipe(etd, 14_000, electron=True),
}
