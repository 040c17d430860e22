"""The errors and warnings that users see, and the wording that they share."""

import contextlib
import datetime
import importlib
import os
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from types import FrameType, ModuleType

_PACKAGE = os.path.dirname(__file__) + os.sep
_FILTERS = threading.RLock()


class InputError(ValueError):
    """The data or an argument cannot be used. The message names the cause and the way out.

    Examples
    --------
    >>> import sparsecov
    >>> issubclass(sparsecov.InputError, ValueError)
    True
    """


class DataWarning(UserWarning):
    """Something was done to the data, or looks wrong in it. It is also in ``fit.notes``.

    Examples
    --------
    >>> import sparsecov
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=sparsecov.DataWarning):
    ...     fit = sparsecov.select(sparsecov.datasets.marks().assign(year=1))
    >>> fit.notes
    ["Left out 'year': it holds a constant."]
    """


class ConvergenceWarning(UserWarning):
    """A fit stopped before its duality gap reached the tolerance.

    Examples
    --------
    >>> import sparsecov
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=sparsecov.ConvergenceWarning):
    ...     fit = sparsecov.solve(sparsecov.datasets.marks().corr(), 0.01, max_iter=1)
    >>> fit.converged
    False
    """


class NoSolutionError(InputError):
    """The problem is infeasible or unbounded at this penalty."""


class UnboundedError(NoSolutionError):
    """No positive definite covariance lies within the penalty of S."""


class TooLargeError(InputError):
    """The work would not fit in memory."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, blaming the first caller outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, stacklevel=level)


@contextlib.contextmanager
def silenced(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore warnings inside the block.

    The filters belong to the process, so blocks on two threads take turns. If they overlapped, the
    second would restore the first one's silence for good.
    """
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore", category)
        yield


def _quoted(label: object) -> str:
    """Return a label as a message shows it. A date reads as a date, not as its constructor."""
    if isinstance(label, datetime.date):
        label = str(label).removesuffix(" 00:00:00")
    return repr(label)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Return names for a message: quoted, and cut short if there are more than `most`."""
    plain = [getattr(item, "item", lambda item=item: item)() for item in items]
    shown = ", ".join(_quoted(item) for item in plain[:most])
    return shown if len(plain) <= most else f"{shown} and {len(plain) - most:,} more"


def optional(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with sparsecov's "
            f"'{extra}' extra. In the sparsecov checkout, run: pip install '.[{extra}]'"
        ) from error


def joined(items: Sequence[str]) -> str:
    """Return the items as English lists them: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, in the plural unless the count is 1."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
