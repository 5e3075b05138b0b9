"""The `exactseg` command. Exit status: 0 done, 1 a failed validation or series, 2 bad input."""

from __future__ import annotations

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from exactseg._base.extension import __version__
from exactseg._command import fit, validate, watch
from exactseg._command.output import tell

_BAD_INPUT = 2
_INTERRUPTED = 130  # 128 + SIGINT, as shells report it
_PIPE_CLOSED = 141  # 128 + SIGPIPE

_SUBCOMMANDS = {"fit": fit, "validate": validate, "watch": watch}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="exactseg",
        description="Where a noisy series changes, and how sure you can be.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"exactseg {__version__}")
    choices = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in _SUBCOMMANDS.items():
        text = module.__doc__
        subparser = choices.add_parser(name, help=text, description=text, allow_abbrev=False)
        module.add_arguments(subparser)
        subparser.set_defaults(run=module.run)
    return parser


def _give_up_output() -> None:
    """Python flushes once more at exit, which must not fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the caller
            setattr(sys, name, io.StringIO())
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot encode
    try:
        arguments = _parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: tell("warning", message)
            status: int = arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        _give_up_output()
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        return _INTERRUPTED
    except MemoryError:
        tell("error", "Out of memory. Fit the series in parts, or use a larger machine.")
        return _BAD_INPUT
    except (ValueError, ImportError, OSError) as error:
        tell("error", error)
        try:
            sys.stdout.flush()
        except OSError:  # such as a full disk
            _give_up_output()
        return _BAD_INPUT
    return status
