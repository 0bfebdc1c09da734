"""Spectra with known peptides, from libraries or from search results."""

from collections.abc import Iterator

from novorlike.formats.notation import parse_label
from novorlike.formats.registry import read_entries
from novorlike.formats.text import Source
from novorlike.spectra.spectrum import LabelledSpectrum


def read_labelled(path: Source) -> Iterator[LabelledSpectrum]:
    """Stream a library's labelled spectra."""
    for spectrum, label in read_entries(path):
        if label and not spectrum.problem:
            yield LabelledSpectrum(spectrum, parse_label(label))
