"""The validation sets, the flags each is run with, and the figures it is measured against."""

import argparse
import shlex
from dataclasses import dataclass
from pathlib import Path

from novorlike import Sequencer, Settings
from novorlike.cli import options
from novorlike.evaluation.metrics import Metrics
from novorlike.formats import read_labelled
from novorlike.learning.train import judge_calls
from novorlike.spectra.spectrum import LabelledSpectrum

THREADS = 2


@dataclass(frozen=True)
class Set:
    name: str
    aim: str
    peer: str = ""  # the best other tool on the same spectra, rescored by our matching rule
    flags: str = ""

    def settings(self, more: str = "") -> Settings:
        parser = argparse.ArgumentParser()
        options.add_settings(parser)
        return options.settings_from(parser.parse_args(shlex.split(f"{self.flags} {more}")))

    def path(self, data: Path) -> Path:
        return data / "validation" / f"{self.name}.mgf.gz"

    def read(self, data: Path) -> list[LabelledSpectrum]:
        return list(read_labelled(self.path(data), keep_contradicting=True))


def measure(engine: Sequencer, labelled: list[LabelledSpectrum]) -> Metrics:
    return judge_calls(labelled, list(engine.run((item.spectrum for item in labelled), THREADS)))


def recalls(metrics: Metrics) -> str:
    return f"{metrics.residue_recall:.3f} / {metrics.peptide_recall:.3f}"


_TMT = " ".join(
    f"--fixed-mod '{mod}'" for mod in ("Carbamidomethyl (C)", "TMT6plex (K)", "TMT6plex (N-term)")
)
_PHOSPHO = "--variable-mod 'Oxidation (M)' --variable-mod 'Phospho (STY)'"

SETS = (
    Set("hcd_mouse", ".74 / .50", "Casanovo 4.2 .736 / .492"),
    Set("hcd_human", ".91 / .77", "PepNet .895 / .767"),
    Set("hcd_low_input", ".80 / .52", "PointNovo .739 / .437"),
    Set("hcd_shewanella", ".52 / .12", "CompNovoCID .07 / .02"),
    Set("cid_orbitrap", ".77 / .47", "CompNovoCID .37 / .18", "--fragmentation cid"),
    Set("qtof", ".68 / .36", "CompNovoCID .39 / .18"),
    Set(
        "nontryptic", ".65 / .40", "PointNovo .482 / .209", "--enzyme nonspecific --fixed-mod none"
    ),
    Set("trap", ".58 / .30", "CompNovoCID .28 / .05"),
    Set("trap_wide_precursor", ".55 / .15", flags="--precursor-tol 3Da"),
    Set("tmt", ".65 / .30", flags=_TMT),
    Set("phospho", ".55 / .20", flags=_PHOSPHO),
    Set("etd_trap", ".35 / any", flags="--fragmentation etd"),
)
