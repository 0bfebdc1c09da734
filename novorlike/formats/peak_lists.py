"""Sequest DTA and Micromass PKL, single or concatenated.

Both are bare numbers. A DTA spectrum starts with its singly protonated mass and its charge; a PKL
spectrum, with its precursor's m/z, intensity and charge.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from novorlike.chemistry.masses import PROTON, ion_mz
from novorlike.formats.draft import Draft, Entry, Reading
from novorlike.formats.peak_text import parse_peaks
from novorlike.formats.text import Source, read_lines
from novorlike.formats.values import number_or_none, scan_in

_CHARGES = range(30)


def _words(line: str) -> list[str]:
    words = line.partition("#")[0].replace(";", " ").split()
    if len(words) == 1 and "." in line:
        return words[0].strip(",").split(",")
    return [word.rstrip(",") for word in words]


def _entry(draft: Draft, head: list[str], title: str, dta: bool) -> Entry:
    precursor = draft.precursor(head[0])
    charges = draft.charges("".join(head[1:2] if dta else head[2:3]))
    if dta and charges:
        precursor = ion_mz(precursor - PROTON, abs(charges[0]))
    elif dta:
        draft.fail("no charge", "without it, a DTA's mass gives no m/z")
    return Entry(draft.finish(precursor, charges, title=title, scan=scan_in(title)))


def _blocks(path: Source, dta: bool) -> Iterator[tuple[int, str, list[str], str | None]]:
    """Each line of numbers with its words and, if it starts a spectrum, that spectrum's title."""
    title = Path(path).name if dta else ""
    first, after_blank, width = True, False, 0
    for number, line in read_lines(path):
        line = line.strip()
        if not line.strip(",;"):
            after_blank = True
        elif line[0] == "=":  # concatenated DTA files have a banner that names each
            title, first = line.strip('=" \t'), True
        elif line[0] not in "#;" and not (first and re.match(r"[^\W\d]", line)):
            words = _words(line)
            if dta:
                starts = after_blank and number_or_none(words[-1].rstrip("+")) in _CHARGES
            else:
                starts = len(words) > 2 and (after_blank or width == 2)
                starts = starts and number_or_none(words[2].rstrip("+")) in _CHARGES
            yield number, line, words, title if first or starts else None
            title, first, after_blank, width = "", False, False, len(words)


def _read(path: Source, dta: bool) -> Iterator[Entry]:
    reading = Reading(path)
    draft, head, title = None, [""], ""
    for number, line, words, new_title in _blocks(path, dta):
        if new_title is not None:
            if draft:
                yield _entry(draft, head, title, dta)
            draft = Draft(reading, draft.index + 1 if draft else 0, f"line {number}")
            head, title = words, new_title
        elif draft:
            try:
                draft.add_peaks(np.array([[float(words[0])], [float(words[1])]]))
            except (ValueError, IndexError):
                if (peaks := parse_peaks(line)) is None:
                    draft.fail("unreadable peak", repr(line[:40]), number)
                else:
                    draft.add_peaks(peaks)
    if draft:
        yield _entry(draft, head, title, dta)


def read_dta(path: Source) -> Iterator[Entry]:
    """Yield a DTA file's spectra."""
    return _read(path, dta=True)


def read_pkl(path: Source) -> Iterator[Entry]:
    """Yield a PKL file's spectra."""
    return _read(path, dta=False)
