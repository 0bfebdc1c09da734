"""The `novorlike` command: choose a subcommand, run it, and turn faults into plain messages."""

import argparse
import atexit
import errno
import gc
import importlib
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from novorlike.cli.console import say
from novorlike.errors import NovorlikeError, SettingsError, suggest
from novorlike.version import __version__

# Each is a module of `commands`.
COMMANDS = {
    "predict": "sequence spectra de novo",
    "train": "fit or adapt a model on labelled spectra",
    "evaluate": "measure calls against known peptides",
    "leaderboard": "sequence a linear or cyclic peptide from the masses of its pieces",
    "report": "show calls and their spectra in one HTML file",
    "search": "match spectra to the proteins of a FASTA file",
    "assemble": "join de novo peptides into protein sequences",
    "antibody": "build the heavy and light chain of an antibody from de novo peptides",
    "export": "filter a result, list its peptides, or write it in another format",
    "survey": "work out the sample and the instrument from a run",
    "modifications": "list the names of modifications",
    "compile": "compile the kernels ahead of time, for an image or a cluster",
}
# What each command can write, by flag. The others check the names of their outputs themselves.
_TABLE = ("csv", "tsv")
_WRITES: dict[str, dict[str, tuple[str, ...]]] = {
    "train": {"output": ("npz",)},
    "leaderboard": {"output": _TABLE},
    "report": {"output": ("html",)},
    "search": {"output": _TABLE},
    "assemble": {"output": ("fasta",), "table": _TABLE},
    "antibody": {"output": ("fasta",), "table": _TABLE, "report": ("html",)},
}

_COMPILING = "Compiling kernels. This can take a minute, and happens only on the first run."


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"warning: {record.getMessage()}")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the chosen command's module is imported, which keeps start-up short."""
    parser = argparse.ArgumentParser(
        prog="novorlike",
        description="De novo peptide sequencing with decision trees.",
        epilog="Run 'novorlike COMMAND --help' for a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"novorlike {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description)
        if name == chosen:
            module = importlib.import_module(f"novorlike.cli.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


@contextmanager
def _reporting() -> Iterator[None]:
    """Show warnings and the compile notice, and treat a request to terminate like Ctrl-C."""
    from novorlike.jit import on_compile

    logger, handler = logging.getLogger("novorlike"), _Warnings(logging.WARNING)
    with ExitStack() as stack:
        logger.addHandler(handler)
        stack.callback(logger.removeHandler, handler)
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, before)
        stack.enter_context(on_compile(lambda: say(_COMPILING)))
        yield


def _check_output_names(command: str, args: argparse.Namespace) -> None:
    from novorlike.formats.io.output import check_name

    for flag, formats in _WRITES.get(command, {}).items():
        if name := getattr(args, flag, None):
            check_name(name, formats)


def _run(arguments: list[str]) -> int:
    if not arguments:
        _parser(None).print_help(sys.stderr)
        return 2
    if {"-p", "-m", "-o", "-f"}.intersection(arguments[:1]):
        arguments[:0] = ["predict", "--format", "novor"]  # Novor's command line has no subcommand
    chosen = arguments[0]
    if chosen not in COMMANDS and not chosen.startswith("-"):
        raise SettingsError(
            f"Unknown command {chosen!r}.{suggest(chosen, COMMANDS)} "
            f"Commands: {', '.join(COMMANDS)}."
        )
    args = _parser(chosen).parse_args(arguments)
    _check_output_names(chosen, args)
    with _reporting():
        return args.run(args)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Exits with 0, 1 for a bad file, 2 for bad usage, or 130 if interrupted."""
    if argv is None:
        # The process is ours. Collections would mostly walk numba's modules, the last one at exit.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
        # No matrix here is large, and each of its threads would spin while numpy loads.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except BrokenPipeError:
        # The reader, such as `head`, has gone; Python would complain again while flushing.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (NovorlikeError, OSError, MemoryError, KeyboardInterrupt) as fault:
        say("\n".join([_describe(fault), *getattr(fault, "__notes__", ())]))
        if isinstance(fault, KeyboardInterrupt):
            return 130
        return 2 if isinstance(fault, SettingsError) else 1


def _describe(fault: BaseException) -> str:
    if isinstance(fault, KeyboardInterrupt):
        return "Interrupted."
    if isinstance(fault, MemoryError):
        return "error: Out of memory. Use fewer threads or less data."
    if isinstance(fault, OSError) and fault.errno == errno.ENOSPC:
        return "error: The disk is full. Free some space, or write the result elsewhere."
    if isinstance(fault, OSError) and fault.strerror:
        return f"error: {f'{fault.filename}: ' if fault.filename else ''}{fault.strerror}."
    return f"error: {fault}"
