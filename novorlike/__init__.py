"""De novo peptide sequencing with decision trees.

Names are imported on first use, so that the command starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from novorlike.version import __version__

if TYPE_CHECKING:
    from novorlike.api import predict, sequence, to_table
    from novorlike.chemistry.peptide import Peptide
    from novorlike.errors import NovorlikeError
    from novorlike.formats import read_spectra
    from novorlike.report.spectrum_plot import plot_spectrum
    from novorlike.sequencing.calls import Call, Candidate
    from novorlike.sequencing.sequencer import Sequencer
    from novorlike.sequencing.settings import Settings
    from novorlike.spectra.spectrum import Spectrum

__all__ = [
    "Call",
    "Candidate",
    "NovorlikeError",
    "Peptide",
    "Sequencer",
    "Settings",
    "Spectrum",
    "__version__",
    "plot_spectrum",
    "predict",
    "read_spectra",
    "sequence",
    "to_table",
]

_HOMES = {
    "Call": "sequencing.calls",
    "Candidate": "sequencing.calls",
    "NovorlikeError": "errors",
    "Peptide": "chemistry.peptide",
    "Sequencer": "sequencing.sequencer",
    "Settings": "sequencing.settings",
    "Spectrum": "spectra.spectrum",
    "plot_spectrum": "report.spectrum_plot",
    "predict": "api",
    "read_spectra": "formats",
    "sequence": "api",
    "to_table": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'novorlike' has no attribute {name!r}")
    return getattr(importlib.import_module(f"novorlike.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
