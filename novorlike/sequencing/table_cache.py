"""The kernels' tables for some settings, built once: each takes some hundredths of a second."""

import functools
import threading

import numpy as np

from novorlike.chemistry.alphabet import build_alphabet
from novorlike.chemistry.enzymes import Enzyme
from novorlike.chemistry.ions import IonType
from novorlike.chemistry.modifications import ModificationRule
from novorlike.features.tables import PRIOR_SHAPE, Tables
from novorlike.sequencing.model import Model
from novorlike.sequencing.settings import Settings

_LOCK = threading.Lock()


@functools.lru_cache(maxsize=32)
def _build(
    fixed: tuple[ModificationRule, ...],
    variable: tuple[ModificationRule, ...],
    forbidden: str,
    enzyme: Enzyme,
    ions: tuple[IonType, ...],
    prior: bytes,
) -> Tables:
    tokens = build_alphabet(fixed, variable, forbidden)
    return Tables(tokens, enzyme, ions, np.frombuffer(prior, np.float32).reshape(PRIOR_SHAPE))


@functools.lru_cache(maxsize=8)
def tables_for(settings: Settings, model: Model) -> Tables:
    """The tables for a sample's chemistry and a model's prior."""
    with _LOCK:
        return _build(
            fixed=settings.fixed_mods,
            variable=settings.variable_mods,
            forbidden=settings.forbidden_residues,
            enzyme=settings.enzyme,
            ions=model.ions,
            prior=model.prior.tobytes(),
        )
