"""A spectrum while it is being read, and the warnings that reading one file gives."""

import logging
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from novorlike.formats.limits import MAX_FIELDS, MAX_PEAKS
from novorlike.formats.text import Source
from novorlike.formats.values import parse_charges, parse_number
from novorlike.spectra.spectrum import Spectrum

_log = logging.getLogger(__name__)
_WARNINGS_OF_A_KIND = 3


class Entry(NamedTuple):
    """What every reader yields: a spectrum, and its peptide as written if the file has one."""

    spectrum: Spectrum
    label: str = ""


class Reading:
    """One pass over one file."""

    def __init__(self, path: Source) -> None:
        self.file = str(path)
        self._warned: Counter[str] = Counter()

    def warn(self, place: str, kind: str, detail: str = "") -> None:
        """Log the first few warnings of each kind."""
        self._warned[kind] += 1
        if self._warned[kind] <= _WARNINGS_OF_A_KIND:
            last = self._warned[kind] == _WARNINGS_OF_A_KIND
            _log.warning(
                f"{self.file}, {place}: {kind}{f' ({detail})' if detail else ''}."
                + (" Any more like it are not listed." if last else "")
            )


class Draft:
    """Collects one spectrum's fields and peaks. A fault marks the spectrum and stops nothing."""

    def __init__(self, reading: Reading, index: int, place: str) -> None:
        self.reading, self.index, self.place = reading, index, place
        self.fields: dict[str, str] = {}
        self.n_peaks = 0
        self._runs: list[NDArray[np.float64]] = []
        self._problem = ""

    def fail(self, problem: str, detail: str = "", line: int | None = None) -> None:
        """Give the spectrum a status in place of a peptide. The first one stands."""
        if not self._problem:
            self._problem = problem
            self.reading.warn(f"line {line}" if line else self.place, problem, detail)

    def set(self, key: str, value: str) -> None:
        """Keep a named field."""
        if len(self.fields) < MAX_FIELDS:
            self.fields[key] = value

    def add_peaks(self, peaks: NDArray[np.float64]) -> None:
        """Append two rows, of m/z values and intensities."""
        self.n_peaks += peaks.shape[1]
        if self.n_peaks > MAX_PEAKS:
            self._runs.clear()
            self.fail("too many peaks", f"the limit is {MAX_PEAKS:,}")
            return
        self._runs.append(peaks)
        if len(self._runs) > 1000:
            self._runs = [np.concatenate(self._runs, axis=1)]

    def precursor(self, text: str | None) -> float:
        """A precursor's m/z, or 0 where there is none."""
        try:
            return parse_number(text) if text else 0.0
        except ValueError:
            self.fail("unreadable precursor", repr(str(text)[:40]))
            return 0.0

    def charges(self, text: str | None) -> tuple[int, ...]:
        """The charges listed. An unreadable one is treated as unknown, with a warning."""
        try:
            return parse_charges(text[:200]) if text else ()
        except ValueError:
            self.reading.warn(self.place, "unreadable charge, taken as unknown", str(text)[:40])
            return ()

    def finish(self, precursor_mz: float, charges: tuple[int, ...], **details: Any) -> Spectrum:
        """The spectrum; `details` are its other attributes."""
        mz, intensity = np.concatenate(self._runs, axis=1) if self._runs else np.empty((2, 0))
        if charges and max(charges) < 0:
            self.fail("negative ion mode")
        return Spectrum(
            np.ascontiguousarray(mz),
            np.ascontiguousarray(intensity),
            precursor_mz,
            charges,
            self.reading.file,
            self.index,
            problem=self._problem,
            **details,
        )
