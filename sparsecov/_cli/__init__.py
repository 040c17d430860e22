"""The command line: ``sparsecov select FILE``."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from .._api.select import select
from .._errors import ConvergenceWarning, DataWarning, InputError, optional
from . import options, outputs
from .parser import parser

_BAD_INPUT, _INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            warnings.simplefilter("always", ConvergenceWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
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


def _say(kind: str, message: object) -> None:
    print(f"sparsecov: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _run(arguments: Sequence[str] | None) -> None:
    given = parser().parse_args(arguments)
    if given.plot is not None:
        optional("matplotlib", "plot")
    targets = outputs.plan(given, options.input_files(given))
    chosen = options.for_select(given)
    fit = select(**chosen)
    try:
        outputs.write(fit, targets, given, chosen)
    finally:
        print(fit.summary(), flush=True)
