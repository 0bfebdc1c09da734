"""Keeping compiled kernels between runs.

numba's own cache misses changes to a kernel's callees in other files, does not tell a
bounds-checked build from a normal one, depends on where the package is installed, cannot be
read-only, serves one model of CPU, and has an index that jobs starting together can garble. Ours is
one file for each kernel and signature, named for all that went into it.
"""

import functools
import hashlib
import logging
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from llvmlite import binding
from numba.core import caching, compiler, serialize, sigutils

from novorlike.jit import folders
from novorlike.jit.sources import digest_of
from novorlike.jit.targets import Target, switches

_log = logging.getLogger(__name__)
_destination: Path | None = None  # see `compiling_into`
_first_switches = functools.cache(switches)
_remove_unused_once = functools.cache(folders.remove_unused)


@contextmanager
def compiling_into(folder: Path) -> Iterator[None]:
    """Inside the block new kernels go to `folder`, and none made for another CPU will do."""
    global _destination
    before, _destination = _destination, folder
    try:
        yield
    finally:
        _destination = before


def _is_consistent() -> bool:
    """A switch changed midway would mix callees compiled one way into kernels of the other."""
    return _first_switches() == switches()


def _places() -> Iterator[Path]:
    """The folders that may hold code for this process, best first."""
    target = Target.current()
    roots = [_destination, folders.shared_folder(), *folders.caches().readable]
    for each in [target] if _destination else [target, *target.portable()]:
        name = each.folder_name()
        yield from (root / name for root in roots if root)


@functools.cache
def _warn_of_miss(shared: Path) -> None:
    _log.warning(
        f"{folders.SHARED} is {shared}, which lacks kernels for this installation on this CPU "
        f"({Target.current().cpu}). Add them by running here: novorlike compile {shared}"
    )


def _rebuilt(context: Any, library: Any, function: Any, *rest: Any) -> Any:
    """numba would parse the kernel's bitcode at once, which only compiling a caller needs."""
    name, kind, (code, bitcode) = library
    symbols = function.llvm_func_name, function.llvm_cpython_wrapper_name
    stub = binding.parse_assembly("".join(f'@"{symbol}" = global i8 0\n' for symbol in symbols))
    lighter = name, kind, (code, stub.as_bitcode())
    result = compiler.CompileResult._rebuild(context, lighter, function, *rest)
    result.library._get_module_for_linking = functools.cache(lambda: binding.parse_bitcode(bitcode))
    return result


class KernelCache(caching.NullCache):
    """What numba asks for a kernel before compiling it, and gives it to afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._files: list[Path] = []  # those loaded or saved
        # The digest is taken at import, so that it is of the source that is really running.
        self._digest = digest_of(function)

    def _file_name(self, arguments: tuple[Any, ...]) -> str:
        key = hashlib.sha256(f"{self._digest} {arguments}".encode()).hexdigest()
        return f"{self._name}-{key[:24]}{folders.SUFFIX}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled kernel for a signature, or None."""
        if not (self._digest and _is_consistent()):
            return None
        arguments = tuple(sigutils.normalize_signature(sig)[0])
        name, shared = self._file_name(arguments), folders.shared_folder()
        for path in (place / name for place in _places()):
            try:
                stored_for, parts = pickle.loads(path.read_bytes())
            except Exception:  # absent, or damaged in any of the ways that upset pickle
                continue
            if stored_for != arguments:  # two named tuples can print alike
                continue
            if _destination or not (shared and path.is_relative_to(shared)):
                folders.mark_used(path)
            self._files.append(path)
            # numba would first import all that compiling needs, scipy.linalg too, which is a
            # third of our start-up. Only its memory runtime is used.
            from numba.core.runtime import rtsys

            rtsys.initialize(target_context)
            return _rebuilt(target_context, *parts)
        if shared and not _destination:
            _warn_of_miss(shared)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        """Keep a newly compiled kernel, if there is room for it."""
        root = _destination or folders.caches().writable
        # Code that holds addresses in this process, as of a very large array, is no use to another.
        if not (root and self._digest and _is_consistent()) or cres.library.has_dynamic_globals:
            return
        arguments = tuple(sigutils.normalize_signature(sig)[0])
        path = root / Target.current().folder_name() / self._file_name(arguments)
        try:
            folders.store(path, serialize.dumps((arguments, cres._reduce())))
            self._files.append(path)
            if not _destination:
                _remove_unused_once(root)
        except OSError:
            if _destination:
                raise

    def copy_to(self, root: Path) -> list[Path]:
        """Put every form of the kernel that this process has used into a folder; list them."""
        copies = [root / path.parent.name / path.name for path in self._files]
        for path, copy in zip(self._files, copies, strict=True):
            if path != copy:
                folders.store(copy, path.read_bytes())
        return copies
