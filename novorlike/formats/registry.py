"""Which reader a file needs."""

import importlib
from collections.abc import Iterator

from novorlike.formats.draft import Entry
from novorlike.formats.text import Source, plain_name
from novorlike.spectra.spectrum import Spectrum


def read_entries(path: Source) -> Iterator[Entry]:
    """Each MS2 spectrum of a file, with its label as written."""
    module = "msp" if plain_name(path).endswith((".msp", ".sptxt")) else "mgf"
    return importlib.import_module(f"novorlike.formats.{module}").read(path)


def read_spectra(path: Source) -> Iterator[Spectrum]:
    """Stream a file's MS2 spectra. One that cannot be read has its `problem` set."""
    return (entry.spectrum for entry in read_entries(path))
