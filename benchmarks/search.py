"""Database search: labels found, mutations found, a run beside Comet, and the index's cost."""

import csv
import itertools
import random
import re
import shutil
import subprocess
import sys

from commands import measure, novorlike, report

from novorlike.chemistry.masses import LETTERS
from novorlike.chemistry.peptide import Peptide
from novorlike.formats import read_labelled, read_spectra
from novorlike.formats.proteins.fasta import read_fasta, write_fasta
from novorlike.formats.spectra.mgf import write_mgf
from novorlike.proteins.records import Protein
from novorlike.runs.qvalues import decoy_q_values

Q = 0.01
TRAP = "ENTRAPMENT_"
COMET = {
    "decoy_search": 1,
    "num_threads": 1,
    "peptide_mass_tolerance": 20,
    "isotope_error": 2,
    "max_variable_mods_in_peptide": 3,
    "fragment_bin_tol": 0.02,
    "fragment_bin_offset": 0,
    "theoretical_fragment_ions": 0,
    "peptide_length_range": "7 45",
    "clip_nterm_methionine": 1,
    "output_txtfile": 1,
    "output_pepxmlfile": 0,
    "num_output_lines": 1,
}
INDEXING = """
import sys
from novorlike.formats.proteins.fasta import read_fasta
from novorlike.proteins.search.searcher import Searcher
Searcher(read_fasta(sys.argv[1]))
"""


def plain(sequence):
    return sequence.replace("I", "L")


def proteins(data, *names, prefix=""):
    found = (p for name in names for p in read_fasta(data / f"proteins/{name}.fasta.gz"))
    return [Protein(prefix + protein.name, protein.sequence) for protein in found]


def saved(path, entries):
    with open(path, "w") as stream:
        for protein in entries:
            write_fasta(stream, protein.name, protein.sequence)
    return path


def trapped(names):
    return all(name.startswith(TRAP) for name in re.split("[;,]", names))


def search(spectra, fasta, *flags):
    """The accepted rows, each with its bare `sequence`, and what the command took."""
    output = fasta.with_suffix(".csv")
    usage = novorlike("search", spectra, "--fasta", fasta, "-fo", output, "--threads", 1, *flags)
    with open(output, newline="") as stream:
        rows = [
            r for r in csv.DictReader(stream) if r["status"] == "ok" and float(r["q_value"]) <= Q
        ]
    return [
        row | {"sequence": plain(Peptide.parse(row["peptide"]).sequence)} for row in rows
    ], usage


def share(count, total):
    return f"{count:,} of {total:,} ({count / max(total, 1):.1%})"


def shewanella(data, folder):
    spectra = data / "validation/hcd_shewanella.mgf.gz"
    labels = {str(x.spectrum.index): plain(x.peptide.sequence) for x in read_labelled(spectra)}
    entries = proteins(data, "shewanella", "crap") + proteins(data, "yeast", prefix=TRAP)
    rows, _ = search(spectra, saved(folder / "shewanella.fasta", entries))
    right = sum(row["sequence"] == labels.get(row["spectrum_index"]) for row in rows)
    yield "Shewanella: labels found", share(right, len(labels))
    yield (
        "Shewanella: matches from yeast",
        share(sum(trapped(r["protein"]) for r in rows), len(rows)),
    )

    # Any residue may be hit, cleavage sites too. A peptide that overlaps one already changed
    # takes no second change.
    rng, whole = random.Random(0), plain("-".join(protein.sequence for protein in entries))
    letters, changes = list(whole), {}
    for peptide in sorted(set(labels.values()), key=lambda p: (len(p), p)):
        at = rng.randrange(len(peptide))
        letter = rng.choice(LETTERS.replace(peptide[at], ""))
        for start in (found.start() for found in re.finditer(peptide, whole)):
            if "".join(letters[start : start + len(peptide)]) == peptide:
                letters[start + at] = letter
            changes.setdefault(peptide, set()).add(start)
    mutated = "".join(letters)
    forms = {p: {mutated[s : s + len(p)] for s in starts} for p, starts in changes.items()}
    entries = [Protein(p.name, s) for p, s in zip(entries, mutated.split("-"), strict=True)]
    rows, _ = search(spectra, saved(folder / "mutated.fasta", entries), "--shifts", 1)
    rows = [(row, labels.get(row["spectrum_index"])) for row in rows if row["shifts"]]
    right = [(row, label) for row, label in rows if row["sequence"] in forms.get(label, ())]
    named = sum(
        f"{a}->{b}" in row["shifts"].replace("I", "L")
        and row["shifts"].split(":")[0][1:].split("(")[0] == str(at)
        for row, label in right
        for at, (a, b) in enumerate(zip(row["sequence"], label, strict=True), 1)
        if a != b
    )
    title = "One residue of each peptide substituted, `--shifts 1`"
    yield f"{title}: labels found", share(len(right), len(labels))
    yield f"{title}: of those, substitution placed and named", share(named, len(right))
    yield (
        f"{title}: shifted matches from yeast",
        share(sum(trapped(r["protein"]) for r, _ in rows), len(rows)),
    )


def comet(spectra, fasta, folder):
    """Comet's matches at the same q-value, ranked by its E-value, and what it took."""
    subprocess.run(["comet-ms", "-p"], cwd=folder, check=True, capture_output=True)
    parameters = folder / "comet.params.new"
    text = parameters.read_text()
    for key, value in (COMET | {"database_name": fasta}).items():
        text = re.sub(rf"(?m)^{key} =.*", f"{key} = {value}", text)
    parameters.write_text(text)
    usage = measure("comet-ms", f"-P{parameters}", spectra)
    with open(spectra.with_suffix(".txt"), newline="") as stream:
        rows = list(csv.DictReader(itertools.islice(stream, 1, None), delimiter="\t"))
    rows = [row for row in rows if row["num"] == "1"]
    decoy = [all(n.startswith("DECOY_") for n in row["protein"].split(",")) for row in rows]
    q_values = decoy_q_values([-float(row["e-value"]) for row in rows], decoy)
    return [
        {
            "sequence": plain(row["plain_peptide"]),
            "protein": re.sub(",?DECOY_[^,]*", "", row["protein"]).strip(","),
        }
        for row, is_decoy, q_value in zip(rows, decoy, q_values, strict=True)
        if q_value <= Q and not is_decoy
    ], usage


def human(data, folder):
    targets = proteins(data, "human_partial", "crap")
    traps = proteins(data, "shewanella", "ecoli", prefix=TRAP)
    fasta, spectra = saved(folder / "human.fasta", targets + traps), folder / "human.mgf"
    with open(spectra, "w") as stream:
        write_mgf(read_spectra(data / "runs/human_hcd.mgf.gz"), stream)
    engines = {"novorlike": lambda: search(spectra, fasta)}
    if shutil.which("comet-ms"):
        engines["Comet"] = lambda: comet(spectra, fasta, folder)
    else:
        print("comet-ms is not installed, so it is left out.", file=sys.stderr)
    sizes = [sum(len(protein.sequence) for protein in group) for group in (targets, traps)]
    for name, engine in engines.items():
        rows, usage = engine()
        peptides, false = (
            {row["sequence"] for row in rows},
            sum(trapped(r["protein"]) for r in rows),
        )
        yield (
            f"Human run, {name}",
            f"{len(rows):,} matches to {len(peptides):,} peptides in {usage.cpu_seconds:.0f} CPU-s",
        )
        rate = false * sum(sizes) / sizes[1] / max(len(rows), 1)
        yield (
            f"Human run, {name}: matches from bacteria",
            f"{share(false, len(rows))}, which implies {rate:.1%} false",
        )


def cost(data, folder):
    """A search of one spectrum stands for the start-up and the indexing. The runs take turns."""
    fasta = saved(folder / "cost.fasta", proteins(data, "human_partial", "crap"))
    run, one = data / "runs/human_hcd.mgf.gz", folder / "one.mgf"
    with open(one, "w") as stream:
        write_mgf(itertools.islice(read_spectra(run), 1), stream)
    turns = [
        novorlike(*command, spectra, "-fo", folder / "cost.csv", "--threads", 1).cpu_seconds
        for _ in range(5)
        for command in (["search", f"--fasta={fasta}"], ["predict"])
        for spectra in (run, one)
    ]
    seconds = [sum(turns[kind::4]) for kind in range(4)]
    ratio = (seconds[0] - seconds[1]) / (seconds[2] - seconds[3])
    yield "Human run: CPU time against `predict`, less start-up and indexing", f"{ratio:.2f}"


def indexing(data, folder):
    entries = proteins(data, "human_partial", "yeast")[:20_000]
    usage = measure(sys.executable, "-c", INDEXING, saved(folder / "large.fasta", entries))
    residues = sum(len(protein.sequence) for protein in entries)
    yield (
        f"Reading and indexing {len(entries):,} proteins ({residues / 1e6:.1f} million residues)",
        f"{usage.seconds:.0f} s, {usage.megabytes:.0f} MB",
    )


if __name__ == "__main__":
    report(__doc__, {"shewanella": shewanella, "human": human, "cost": cost, "index": indexing})
