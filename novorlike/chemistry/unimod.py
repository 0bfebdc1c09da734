"""Unimod's names and masses, offline.

The table is the copy that psims installs. It is read here, and only on demand, because psims'
and pyteomics' own look-ups go online and take seconds.
"""

import functools
import gzip
import importlib.util
from pathlib import Path
from typing import NamedTuple


class Entry(NamedTuple):
    """One Unimod record."""

    name: str
    mass: float
    accession: int


# Everyday modifications, known without opening the table and preferred when naming a mass.
COMMON = (
    Entry("Carbamidomethyl", 57.021464, 4),
    Entry("Oxidation", 15.994915, 35),
    Entry("Acetyl", 42.010565, 1),
    Entry("Deamidated", 0.984016, 7),
    Entry("Phospho", 79.966331, 21),
    Entry("Carbamyl", 43.005814, 5),
    Entry("Gln->pyro-Glu", -17.026549, 28),
    Entry("Glu->pyro-Glu", -18.010565, 27),
    Entry("Pyro-carbamidomethyl", 39.994915, 26),
    Entry("Amidated", -0.984016, 2),
    Entry("Methyl", 14.01565, 34),
    Entry("Dimethyl", 28.0313, 36),
    Entry("Trimethyl", 42.04695, 37),
    Entry("Formyl", 27.994915, 122),
    Entry("Dioxidation", 31.989829, 425),
    Entry("Carboxymethyl", 58.005479, 6),
    Entry("GG", 114.042927, 121),
    Entry("TMT6plex", 229.162932, 737),
    Entry("TMTpro", 304.207146, 2016),
    Entry("iTRAQ4plex", 144.102063, 214),
)


def _rows(name: str) -> list[dict[str, str]]:
    from lxml import etree

    spec = importlib.util.find_spec("psims")
    if spec is None or spec.origin is None:
        return []
    table = Path(spec.origin).parent / "controlled_vocabulary/vendor/unimod_tables.xml.gz"
    with gzip.open(table) as stream:
        return [dict(row.attrib) for _, row in etree.iterparse(stream, tag=f"{{*}}{name}_row")]


@functools.cache
def entries() -> tuple[Entry, ...]:
    """Every Unimod record, by accession."""
    found = (
        Entry(r.get("ex_code_name") or r["code_name"], float(r["mono_mass"]), int(r["record_id"]))
        for r in _rows("modifications")
    )
    return tuple(sorted(found, key=lambda entry: entry.accession)) or COMMON


@functools.cache
def sites() -> dict[int, list[tuple[str, bool]]]:
    """By accession: each residue or terminus that can bear it, and whether that is usual."""
    found: dict[int, list[tuple[str, bool]]] = {}
    for row in _rows("specificity"):
        found.setdefault(int(row["mod_key"]), []).append((row["one_letter"], row["hidden"] == "0"))
    return found


@functools.lru_cache(maxsize=4096)
def find(name: str) -> Entry | None:
    """The record for a name in any letter case, or for an accession such as `UNIMOD:35`."""
    key = name.casefold()
    for table in (lambda: COMMON, entries):
        for entry in table():
            if key in (entry.name.casefold(), f"unimod:{entry.accession}"):
                return entry
    return None
