"""What each shipped model is made from: libraries by name, and the mix drawn from them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from teacher import read_teacher

from novorlike.chemistry.ions import Activation
from novorlike.errors import InputError
from novorlike.formats import read_labelled
from novorlike.learning.examples import Source
from novorlike.learning.library import Library, Part, gather_library


class Origin(NamedTuple):
    """Where a library comes from."""

    activation: Activation
    what: str
    labels: str
    credit: str


_FRAGMENT_SEARCH = "a search of fragments alone, so precursors are theoretical"
ORIGINS = {
    "hcd_hfx": Origin(
        "hcd",
        "Q Exactive HF-X, three species (PXD028735)",
        _FRAGMENT_SEARCH,
        "medbioinf/xcorrrs (BSD)",
    ),
    "hcd_hfx_weak": Origin(
        "hcd", "noisy and mixed spectra of that run", _FRAGMENT_SEARCH, "medbioinf/xcorrrs (BSD)"
    ),
    "hcd_libraries": Origin(
        "hcd",
        "parts of NIST's CHO library and of MassIVE-KB",
        "the libraries' own",
        "usnistgov/masskit (public domain), compomics/ms2pip (Apache), "
        "misingnoglic/qbi_mass_spectrometry (MIT)",
    ),
    "hcd_runs": Origin(
        "hcd",
        "Velos and Q Exactive runs",
        "Comet, for the most part",
        "MetaMorpheus, tools-galaxyp, SAMPEI (MIT); ANN-SoLo, ms2rescore, winnow, Modanovo "
        "(Apache); mzLib, FlashLFQ (LGPL); GLEAMS (BSD)",
    ),
    "hcd_sparse": Origin(
        "hcd",
        "HeLa library spectra with few peaks",
        "the library's own, where Comet agrees",
        "jspaezp/ms2ml (Apache)",
    ),
    "tmt_yeast": Origin("hcd", "Orbitrap Elite, TMT6plex", "Comet", "dbaileychess/CSMSL (Apache)"),
    "timstof": Origin("hcd", "timsTOF Pro, HeLa", "Comet", "spxtacular 0.3.0 (MIT)"),
    "qtof": Origin("hcd", "Bruker maXis", "Comet", "levitsky/identipy (Apache)"),
    "maldi_tof": Origin("hcd", "MALDI TOF/TOF, 1+", "the source's own", "brianrisk/Peppy (Apache)"),
    "trap_runs": Origin(
        "cid",
        "ion trap with exact precursors, largely CPTAC study 6",
        "Comet",
        "bigbio/DLEAMSE, compomics/colims (Apache); OpenMS (BSD)",
    ),
    "trap_wide_precursor": Origin(
        "cid",
        "ion trap with rough precursors",
        "Comet",
        "meta-proteome-analyzer, crux-toolkit (Apache)",
    ),
    "trap_libraries": Origin(
        "cid",
        "consensus spectra of NIST (BSA) and PRIDE Cluster",
        "the libraries' own",
        "HUPO-PSI/mzSpecLib (Apache), jmzReader (MIT)",
    ),
    "trap_blocked_amines": Origin(
        "cid",
        "ion trap, peptides with acylated amines",
        "Mascot and Comet",
        "compomics/mascotdatfile, peptizer, colims (Apache)",
    ),
}
TEACHER = Origin(
    "cid",
    "predicted, not measured: ion-trap intensities of random peptides",
    "exact",
    "the CIDch2 model of MS2PIP 3.6.3, compomics/ms2pip (Apache)",
)
Libraries = dict[str, Library]


def load_libraries(folder: Path) -> Libraries:
    """Every library that the recipes use."""
    libraries = {}
    for name, origin in ORIGINS.items():
        path = next(iter(sorted(folder.glob(f"{name}.*"))), None)
        if path is None:
            raise InputError(f"{folder}: no library named {name}. See training/README.md.")
        libraries[name] = gather_library(name, read_labelled(path), origin.activation)
    teacher = folder.parent / "teacher" / "cid.tsv.xz"
    if not teacher.is_file():
        raise InputError(f"{teacher} is missing. See training/README.md.")
    return libraries | {"teacher": read_teacher(teacher)}


def _beam(
    libraries: Libraries,
    share: float,
    low: bool,
    *changes: str,
    hardship: float = 0.45,
    host: str = "",
) -> list[Source]:
    """Beam-type spectra, the small libraries drawn more often for their variety."""
    parts = {"hcd_hfx": 0.56, "hcd_hfx_weak": 0.2, "hcd_runs": 0.13, "hcd_libraries": 0.11}
    return [
        Source(libraries[name], share * part, low, changes, hardship, host=libraries.get(host))
        for name, part in parts.items()
    ]


_TRAPS = {
    "trap_runs": 0.33,
    "trap_libraries": 0.3,
    "trap_wide_precursor": 0.15,
    "trap_blocked_amines": 0.22,
}
_TRAP_HOSTS = {"trap_runs": 0.5, "trap_wide_precursor": 0.25, "trap_blocked_amines": 0.25}


def _trap(
    libraries: Libraries, share: float, low: bool, *changes: str, as_measured: float = 0
) -> list[Source]:
    return [
        Source(libraries[name], share * part, low, changes, 0.3, as_measured)
        for name, part in _TRAPS.items()
    ]


def _taught(libraries: Libraries, share: float, low: bool, *changes: str) -> list[Source]:
    """The teacher's ladders, in the noise of real ion traps or of an Orbitrap."""
    return [
        Source(
            libraries["teacher"],
            share * part,
            low,
            ("realised", *changes),
            0.2,
            host=libraries[name],
        )
        for name, part in (_TRAP_HOSTS if low else {"hcd_runs": 1.0}).items()
    ]


def highres(libraries: Libraries) -> list[Source]:
    """For Orbitrap and TOF spectra after HCD or CID."""
    return [
        Source(libraries["hcd_hfx"], 27, False, hardship=0.55),
        Source(libraries["hcd_hfx_weak"], 8, False),
        Source(libraries["hcd_runs"], 4, False, as_measured=0.5),
        Source(libraries["hcd_runs"], 4, False, ("mutate",), 0.7),
        Source(libraries["hcd_libraries"], 2.5, False, hardship=0.2),
        Source(libraries["hcd_libraries"], 2.5, False, ("mutate",), 0.6),
        Source(libraries["hcd_sparse"], 1.5, False, ("mutate",), 0.2, 0.3),
        Source(libraries["qtof"], 0.6, False, ("mutate",), as_measured=0.25),
        Source(libraries["timstof"], 4.5, False, ("mutate",), 0.15, 0.25),
        Source(libraries["tmt_yeast"], 1, False, ("mutate",), 0.3, 0.2),
        Source(libraries["maldi_tof"], 1, False, ("mutate",), 0.2, 0.3),
        Source(libraries["maldi_tof"], 0.5, False, ("nontryptic",), 0.2),
        *_beam(libraries, 10, False, "time_of_flight", hardship=0.1, host="timstof"),
        *_beam(libraries, 1.5, False, "nontryptic", "time_of_flight", hardship=0.1, host="timstof"),
        *_beam(libraries, 3, False, "time_of_flight", hardship=0.5, host="qtof"),
        *_beam(libraries, 12, False, "nontryptic", hardship=0.3),
        *_beam(libraries, 3, False, "deconvolved"),
        *_beam(libraries, 3.5, False, "tmt", hardship=0.3),
        *_beam(libraries, 2, False, "tmt", hardship=0.3, host="tmt_yeast"),
        *_beam(libraries, 4, False, "phospho", hardship=0.3),
        *_beam(libraries, 2, False, "resonant", hardship=0.3),
        *_beam(libraries, 1, False, "resonant", "nontryptic", hardship=0.3),
        *_taught(libraries, 6, False),
        *_taught(libraries, 2, False, "phospho"),
        *_trap(libraries, 6, False, "mutate"),
    ]


def lowres(libraries: Libraries) -> list[Source]:
    """For ion-trap spectra after CID or HCD."""
    return [
        *_trap(libraries, 9, True, as_measured=0.4),
        *_trap(libraries, 23, True, "mutate"),
        *_trap(libraries, 3, True, "nontryptic"),
        *_trap(libraries, 1, True, "phospho"),
        *_taught(libraries, 36, True),
        *_taught(libraries, 3, True, "nontryptic"),
        *_taught(libraries, 2, True, "phospho"),
        *_beam(libraries, 8, True, "resonant", hardship=0.15, host="trap_runs"),
        *_beam(libraries, 11, True, hardship=0.2),
        *_beam(libraries, 1, True, "nontryptic", hardship=0.15),
        *_beam(libraries, 3, True, "tmt", "resonant", hardship=0.15),
    ]


def etd(libraries: Libraries) -> list[Source]:
    """For ETD and EThcD spectra at either resolution."""
    return [
        *_beam(libraries, 35, True, "etd", hardship=0.3),
        *_trap(libraries, 10, True, "mutate", "etd"),
        *_beam(libraries, 8, True, "nontryptic", "etd", hardship=0.3),
        *_beam(libraries, 5, True, "ethcd", hardship=0.3),
        *_beam(libraries, 14, False, "etd"),
        *_beam(libraries, 18, False, "ethcd"),
        *_beam(libraries, 10, False, "nontryptic", "ethcd"),
    ]


def made_runs(libraries: Libraries) -> list[tuple[Source, tuple[Part, ...]]]:
    """What rescoring's runs are made of, and of which peptides.

    The models have seen each spectrum of the large libraries about once, which leaves no mark. Of
    the small ones they have seen each often, so there only the peptides kept for confidences serve.
    """
    hfx, most, few = libraries["hcd_hfx"], ("fit", "confidence"), ("confidence",)
    return [
        (Source(hfx, 20, False, hardship=0.6), most),
        (Source(libraries["hcd_hfx_weak"], 6, False), most),
        (Source(hfx, 14, False, ("time_of_flight",), 0.1, host=libraries["timstof"]), most),
        (Source(hfx, 6, False, ("time_of_flight",), 0.5, host=libraries["qtof"]), most),
        (Source(hfx, 10, False, ("nontryptic",), 0.3), most),
        (Source(hfx, 4, False, ("tmt",), 0.3), most),
        (Source(hfx, 4, False, ("phospho",), 0.3), most),
        (Source(hfx, 12, True, ("resonant",), 0.15, host=libraries["trap_runs"]), most),
        (
            Source(libraries["teacher"], 8, True, ("realised",), 0.2, host=libraries["trap_runs"]),
            most,
        ),
        (Source(hfx, 2, True, ("etd",), 0.3), most),
        *(
            (Source(library, 2, library.calibration.low_resolution, (), 0.5, 0.7), few)
            for library in map(
                libraries.__getitem__, ("hcd_runs", "timstof", "hcd_sparse", *_TRAPS)
            )
        ),
    ]


class Recipe(NamedTuple):
    """One shipped model."""

    sources: Callable[[Libraries], list[Source]]
    examples: int
    limits: tuple[str, ...]
    low_resolution: bool = False  # of the libraries that it is tested on
    electron: bool = False


_MISHAPS = (
    "Its confidences have seen junk, mixed spectra, wrong precursors and unasked modifications "
    "only as made from identified spectra, in shares that are a judgement."
)
RECIPES = {
    "highres": Recipe(
        highres,
        120_000,
        (
            "Nearly all its real spectra are tryptic Orbitrap HCD, and most are from one run.",
            "It has seen no real HLA or high-resolution CID spectrum, and at most a few hundred "
            "each of phosphopeptides, TMT, a Q-TOF and a timsTOF. What it knows of these comes "
            "mostly from changed spectra.",
            _MISHAPS,
        ),
    ),
    "lowres": Recipe(
        lowres,
        50_000,
        (
            "It has only about 2,300 real ion-trap spectra. Most examples are predicted or "
            "Orbitrap ladders, set in the noise of those spectra.",
            "It has seen no real TMT or phosphopeptide spectrum at this resolution.",
            "K and Q, and F and oxidised M, are told apart only by an exact precursor.",
            _MISHAPS,
        ),
        low_resolution=True,
    ),
    "etd": Recipe(
        etd,
        36_000,
        (
            "Every c and z ion that it has seen was simulated, from rules of thumb; only the noise "
            "and EThcD's b and y ions were real. Its confidences are calibrated on the same "
            "simulation. Adapt it with `train --base etd` if you have labelled spectra.",
            "It does not use w ions, so L and I stay alike.",
            _MISHAPS,
        ),
        electron=True,
    ),
}
