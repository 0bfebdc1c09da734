import csv
import random

import pytest

from novorlike.cli.main import main
from novorlike.formats.proteins.fasta import read_fasta
from novorlike.formats.spectra.mgf import write_mgf
from novorlike.spectra.spectrum import LabelledSpectrum
from tests import made_up
from training import simulated_antibodies as simulated

GERMLINES = made_up.germlines()
CHAINS = made_up.antibody(GERMLINES)


@pytest.fixture
def flags(tmp_path):
    files = (
        made_up.write_fasta(
            tmp_path / f"{parts}.fasta", [p for p in GERMLINES if p.name[-2] in parts]
        )
        for parts in ("VJ", "C")
    )
    return [
        *(word for file in files for word in ("--germlines", file)),
        "-o",
        f"{tmp_path}/out.fasta",
    ]


def test_from_spectra_to_chains(flags, tmp_path):
    rng, calls = random.Random(0), []
    proteins = [(chain.sequence, 1.0) for chain in CHAINS.values()]
    for enzyme in ("trypsin", "chymotrypsin", "elastase"):
        peptides = list(simulated.digest(proteins, enzyme, 400, rng, junk=0.05))
        with open(tmp_path / f"{enzyme}.mgf", "w") as stream:
            write_mgf(map(LabelledSpectrum, simulated.spectra(peptides, 0, 0.3), peptides), stream)
        calls.append(f"{tmp_path}/{enzyme}.csv")
        options = ["--enzyme", enzyme, "--effort", "fast", "--threads", "1", "-o", calls[-1]]
        assert main(["predict", f"{tmp_path}/{enzyme}.mgf", *options]) == 0
    assert main(["antibody", *calls, *flags]) == 0
    found = read_fasta(tmp_path / "out.fasta")
    assert [protein.name for protein in found] == ["heavy", "light"]
    for protein, truth in zip(found, CHAINS.values(), strict=True):
        assert simulated.distance(protein.sequence, truth.sequence) <= 0.02 * len(truth.sequence)


def test_the_files_and_the_summary(flags, tmp_path, capsys):
    light = CHAINS["light"].sequence
    reads = made_up.tiles(light[:150]) + made_up.tiles(light[160:])
    command = ["antibody", made_up.write_reads(tmp_path / "a.csv", reads), *flags]
    assert main(command) == 0
    header, *lines = (tmp_path / "out.fasta").read_text().splitlines()
    assert header.startswith(f">light length={len(light)} V=light_V0 J=light_J0 C=light_C0 CDR3=")
    assert [at for at, letter in enumerate("".join(lines)) if letter.islower()] == [
        *range(150, 160)
    ]
    with open(tmp_path / "out.positions.csv") as stream:
        rows = list(csv.DictReader(stream))
    assert tuple(row["region"] for row in rows) == CHAINS["light"].regions
    assert {row["status"] for row in rows} == {"supported", "differs", "unsupported"}
    assert all(bool(row["i_or_l"]) == (row["residue"] in "IL") for row in rows)
    said = capsys.readouterr().err
    assert "10 have no read" in said and "warning: The reads show no heavy chain." in said
    assert main(command) == 1
    assert main([*command, "-f", "--report", flags[-1]]) == 2
