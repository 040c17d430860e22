"""The command line: ``sparsecov COMMAND FILE``."""

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence

from .._advice import speaking, worded
from .._errors import ConvergenceWarning, DataWarning, InputError
from . import compiling, saved, select, study
from .parser import parser

_BAD_INPUT, _INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status. Errors and warnings become one line each."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), speaking("shell"):
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", DataWarning)
            warnings.simplefilter("always", ConvergenceWarning)
            warnings.showwarning = _show
            _run(arguments)
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, ImportError, OSError, MemoryError) as error:
        _say("error", str(error) or "out of memory. Raise rho, or use fewer variables.")
        return _BAD_INPUT
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return _INTERRUPTED
    return 0


def _show(message: object, category: type[Warning], *where: object, **more: object) -> None:
    """Other libraries set their own filters as they load, so the kind is checked again."""
    if issubclass(category, DataWarning | ConvergenceWarning):
        _say("warning", message)


def _say(kind: str, message: object) -> None:
    with speaking("shell"):
        print(f"sparsecov: {kind}: {worded(' '.join(str(message).split()))}", file=sys.stderr)


def _run(arguments: Sequence[str] | None) -> None:
    given = parser().parse_args(arguments)
    commands: dict[str, Callable[[Namespace], None]] = {
        "select": select.run,
        "stability": study.stability,
        "compare": study.compare,
        "report": study.report,
        "neighbourhoods": study.neighbourhoods,
        "compile": compiling.run,
        "citation": saved.citation,
        "methods": saved.methods,
        "predict": saved.predict,
        "sample-size": saved.sample_size,
    }
    commands[given.command](given)
