"""NIST MSP libraries, old and new, and SpectraST's sptxt, which has the same shape."""

import re
from collections.abc import Iterator

from novorlike.formats.draft import Draft, Entry, Reading
from novorlike.formats.notation import place_modifications
from novorlike.formats.peak_text import read_peak_text
from novorlike.formats.text import Source
from novorlike.formats.values import analyzer_in, number_or_none, parse_seconds
from novorlike.spectra.spectrum import Spectrum

_PAIR = re.compile(r'(?<!\S)(\w+)=("[^"]*"|\S*)')
_NAME = re.compile(r"(.+?)/(\d+)(?:[_\s(].*)?")
# Mods=2/0,A,Acetyl/7,C,CAM in old libraries, and Mods=2(0,A,Acetyl)(7,C,CAM) in new ones.
_MOD = re.compile(r"[/(](-?\d{1,4}),([^,]),((?:[^/()]|\([^()]*\))+)")
_INLINE = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|[^A-Z]")


def _label(sequence: str, mods: str) -> str:
    """The Mods field is complete, whereas the name shows some modifications or none."""
    listed = _MOD.findall(mods)
    if not listed:
        return sequence
    bare = _INLINE.sub("", re.sub(r"^[A-Z-]\.(.+)\.[A-Z-]$", r"\1", sequence))
    places = {-1: 0, -2: len(bare) + 1}  # SpectraST's termini
    placed = [(places.get(int(at), int(at) + 1), name) for at, _, name in listed]
    return place_modifications(bare, placed)


def _spectrum(draft: Draft, fields: dict[str, str], charge: str | None) -> Spectrum:
    charges = draft.charges(charge or fields.get("charge"))
    keys = ("precursormz", "parent", "mz_exact")
    precursor = draft.precursor(next((fields[key] for key in keys if fields.get(key)), None))
    if not precursor and charges and (weight := number_or_none(fields.get("mw"))):
        precursor = weight / charges[0]  # peptide libraries count the protons in MW
    method = "hcd" if "hcd" in fields else fields.get("frag", "")
    draft.note_instrument(fields.get("filter", ""), method, analyzer_in(fields.get("inst", "")))
    return draft.finish(
        precursor,
        charges,
        scan=fields.get("scan", ""),
        title=fields["name"],
        retention_time=parse_seconds(re.sub(r",.*,.*", "", fields.get("retentiontime", ""))),
    )


def _entry(draft: Draft) -> Entry:
    comment = draft.fields.get("comment") or draft.fields.get("comments", "")
    fields = {key.lower(): value.strip('"') for key, value in _PAIR.findall(comment)}
    fields |= draft.fields
    if draft.n_peaks < (number_or_none(fields.get("numpeaks")) or 0):
        draft.fail("cut short", "fewer peaks than its 'Num peaks' line states")
    name = _NAME.fullmatch(fields["name"][:2000])
    sequence, charge = name.groups() if name else (fields["name"], None)
    decoy = "decoy" in fields.get("remark", "").lower()
    return Entry(_spectrum(draft, fields, charge), _label(sequence, fields.get("mods", "")), decoy)


def read(path: Source) -> Iterator[Entry]:
    """Yield the library's entries, each of which starts at a `Name:` line."""
    reading = Reading(path)
    draft = None
    for number, item in read_peak_text(path):
        if not isinstance(item, str):
            if draft:
                draft.add_peaks(item)
        elif item[0].isalpha() and ":" in item:
            key, _, value = item.partition(":")
            key = re.sub(r"[\s_]", "", key.lower())
            if key == "name":
                if draft:
                    yield _entry(draft)
                draft = reading.draft_after(draft, number)
            if draft:
                draft.set(key, value.strip())
        elif draft and item[0] not in "#;" and "numpeaks" in draft.fields:
            draft.fail("unreadable peak", repr(item[:40]), number)
    if draft:
        yield _entry(draft)
