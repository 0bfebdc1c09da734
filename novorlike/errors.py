"""Errors that describe a user's mistake rather than a bug."""

import difflib
from collections.abc import Iterable


class NovorlikeError(Exception):
    """Root of every error raised on purpose. Its message names the cause and the remedy."""


class InputError(NovorlikeError, ValueError):
    """A file or a value in it cannot be read."""


class SettingsError(NovorlikeError, ValueError):
    """A setting is unknown, out of range or at odds with another."""


class ModelError(NovorlikeError, ValueError):
    """A model file is missing, damaged or not ours."""


class ClusterError(NovorlikeError):
    """A Dask cluster cannot be reached, or cannot do the work."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence offering the choices nearest to a misspelt word, or an empty string."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold()[:100], by_folded, n=3, cutoff=0.55)
    return f" Did you mean {' or '.join(by_folded[name] for name in near)}?" if near else ""
