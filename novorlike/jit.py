"""The decorators that compile kernels, and the place where compiled code is kept.

numba's own cache sits beside the source, fails on a read-only install, and misses changes to a
kernel's callees in other files. Ours is in the user's cache folder, under a digest of the
module's source and of every project module that it imports.
"""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# numpy's types cannot describe the fields of a record, so kernels annotate with these names.
Array: TypeAlias = Any
Record: TypeAlias = Any

_IMPORT = re.compile(rb"^from (novorlike[\w.]*) import", re.MULTILINE)


@functools.cache
def _cache_root() -> Path | None:
    """The first usable cache folder; None means compiling in every process."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    user = os.getuid() if hasattr(os, "getuid") else None
    for parent, name in (
        (os.environ.get("NUMBA_CACHE_DIR"), "novorlike"),
        (home or os.path.expanduser("~/.cache"), "novorlike"),
        (None, f"novorlike-{user}"),
    ):
        if not parent and name == "novorlike":
            continue
        try:
            folder = Path(parent or tempfile.gettempdir(), name)
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        # Cached kernels are executed, so a shared temporary folder must be this user's own.
        if parent or user is None or folder.lstat().st_uid == user:
            return folder
    return None


@functools.cache
def _digest(module: str) -> str:
    path = Path(__file__).parent.parent.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    imported = "".join(_digest(name.decode()) for name in _IMPORT.findall(source))
    return hashlib.sha256(source + imported.encode()).hexdigest()[:16]


def _compile(function: F, cached: bool, **options: Any) -> F:
    root = _cache_root() if cached else None
    config: Any = numba.config
    before = config.CACHE_DIR
    if root is not None:
        config.CACHE_DIR = str(root / f"{function.__module__}-{_digest(function.__module__)}")
    try:
        decorate = numba.njit(cache=root is not None, nogil=True, error_model="numpy", **options)
        return cast(F, decorate(function))
    finally:
        config.CACHE_DIR = before


def _load_lightly(cache: Any) -> None:
    """Before it loads a cached kernel numba imports all that compiling needs, scipy.linalg too.

    That is a third of our start-up, and only its memory runtime is used. Should numba's internals
    change, or the kernel not be there, its own way is taken.
    """
    in_full = cache.load_overload

    def load(signature: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            if (loaded := cache._load_overload(signature, context)) is not None:
                return loaded
        return in_full(signature, context)

    cache.load_overload = load


def kernel(function: F) -> F:
    """Compile a function that Python calls. It may allocate, and it releases the GIL."""
    compiled = _compile(function, cached=True, no_cfunc_wrapper=True)
    if cache := getattr(compiled, "_cache", None):
        _load_lightly(cache)
    return compiled


def _widened(argument: Any) -> Any:
    if isinstance(argument, numba.types.Boolean):
        return numba.boolean
    if isinstance(argument, numba.types.Integer):
        return numba.int64
    return numba.float64 if isinstance(argument, numba.types.Float) else argument


def inner(function: F) -> F:
    """Compile a helper that only kernels call and that allocates nothing.

    Without reference counting and a Python wrapper it is quicker to compile and to call. Numbers
    reach it as int64 or float64; else numba compiles it anew for every width and every constant.
    It must never see a NaN.
    """
    compiled: Any = _compile(
        function,
        cached=False,
        fastmath={"nnan", "nsz", "arcp"},
        _nrt=False,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )
    if resolve := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda args, kws: resolve([*map(_widened, args)], kws)
    return cast(F, compiled)


class _FirstCompilation(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify: Callable[[], None] | None = notify

    def on_start(self, _: event.Event) -> None:
        notify, self._notify = self._notify, None
        if notify:
            notify()

    def on_end(self, _: event.Event) -> None:
        """Only the start is of interest."""


@contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if a kernel has to be compiled inside the block."""
    with event.install_listener("numba:compile", _FirstCompilation(notify)):
        yield
