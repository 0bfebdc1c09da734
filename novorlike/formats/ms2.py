"""The MS2 format: S, I and Z lines, then peaks."""

from collections.abc import Iterator

from novorlike.chemistry.masses import PROTON, ion_mz
from novorlike.formats.draft import Draft, Entry, Reading
from novorlike.formats.peak_text import read_peak_text
from novorlike.formats.text import Source
from novorlike.formats.values import analyzer_in, number_or_none, parse_seconds


def _entry(draft: Draft) -> Entry:
    fields = draft.fields
    precursor, charges = draft.precursor(fields.get("mz")), draft.charges(fields.get("charges"))
    if len(charges) == 1 and (protonated := number_or_none(fields.get("protonated"))):
        # The Z line is monoisotopic and has more digits; the S line may be the isolation centre.
        exact = ion_mz(protonated - PROTON, charges[0])
        precursor = exact if abs(exact - precursor) < 2.5 else precursor
    draft.note_instrument(
        "", fields.get("activationtype", ""), analyzer_in(fields.get("instrumenttype", ""))
    )
    scan = fields.get("scan", "")
    spectrum = draft.finish(
        precursor,
        charges,
        scan=scan.lstrip("0") or scan[:1],
        retention_time=parse_seconds(fields.get("rtime") or fields.get("rettime"), 60),
    )
    return Entry(spectrum, fields.get("modified seq") or fields.get("seq", ""))


def read(path: Source) -> Iterator[Entry]:
    """Yield the spectra, each of which starts at an S line."""
    reading = Reading(path)
    draft = None
    for number, item in read_peak_text(path):
        if not isinstance(item, str):
            if draft:
                draft.add_peaks(item)
            continue
        kind, *words = item.split()
        kind = kind.upper()
        if kind == "S":
            if draft:
                yield _entry(draft)
            draft = reading.draft_after(draft, number)
            draft.fields.update(zip(("scan", "last scan", "mz"), words, strict=False))
        elif draft is None or kind == "H" or kind[0] in "#;":
            continue
        elif kind == "Z":
            draft.set("charges", " ".join([draft.fields.get("charges", "")[:100], *words[:1]]))
            draft.set("protonated", "".join(words[1:2]))
        elif kind in ("I", "D"):
            draft.set(" ".join(words[:-1]).lower(), "".join(words[-1:]))
        else:
            draft.fail("unreadable peak", repr(item[:40]), number)
    if draft:
        yield _entry(draft)
