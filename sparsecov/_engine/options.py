"""The options of `select`, declared once for `path`, `bootstrap`, R and the shell.

A function takes them as ``**given: Unpack[Options]`` and is decorated with `takes`, which
shows those that it honours in its signature and its docstring. R hands them over by name,
and the shell makes a flag of each.
"""

import inspect
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, TypedDict, TypeVar, cast, get_type_hints

import numpy as np

from .._arguments import flag
from .._data.treatment import CORRELATIONS, MISSING
from .._errors import DataWarning, InputError, listing, warn
from .._inputs import (
    ByGroup,
    ColumnsLike,
    CovarianceBounds,
    EigenvalueBounds,
    EqualEdgesLike,
    MatrixLike,
    PairsLike,
    PenaltyLike,
    TransformLike,
)
from .._solvers import METHODS
from .._types import Seed
from .meanings import MEANINGS

F = TypeVar("F", bound=Callable[..., Any])

# The groups in which the shell's help lists the flags.
COMMON, INPUT, MODEL, SEARCH = "most used", "reading the file", "the model", "choosing rho"
CONSTRAINTS, SOLVER, OUTPUT = "constraints", "the solver", "output"


class Option(NamedTuple):
    """An option's default, its group and help in the shell, and how the shell reads it."""

    default: Any
    group: str
    help: str
    shell: Mapping[str, Any] | None = {}  # argparse's keywords; None for no flag of its own


_NAMES = {"nargs": "+", "action": "extend", "metavar": "NAME"}


def _file(help: str) -> Option:
    """Return an option whose value the shell reads from a file."""
    return Option(None, CONSTRAINTS, help, {"metavar": "FILE"})


class Options(TypedDict, total=False):
    """The options by name, each with its type and its `Option`. `MEANINGS` explains them."""

    cov: Annotated[MatrixLike | ByGroup | None, Option(None, INPUT, "", shell=None)]
    n: Annotated[
        int | None,
        Option(None, INPUT, "the file is a covariance matrix of so many rows", {"type": int}),
    ]
    standardize: Annotated[bool, Option(True, MODEL, "solve on correlations (default: yes)")]
    penalize_diagonal: Annotated[
        bool, Option(False, MODEL, "penalise the precision's diagonal too (default: no)")
    ]
    rhos: Annotated[
        Iterable[PenaltyLike] | None,
        Option(
            None, SEARCH, "a grid for the criterion to search", {"nargs": "+", "metavar": "RHO"}
        ),
    ]
    correlation: Annotated[
        str,
        Option(
            "auto",
            COMMON,
            "polychoric for questionnaires, robust for outlying rows, clr for read counts "
            "(default: auto)",
            {"choices": CORRELATIONS},
        ),
    ]
    missing: Annotated[
        str,
        Option(
            "pairwise",
            COMMON,
            "what to do about missing values (default: pairwise)",
            {"choices": MISSING},
        ),
    ]
    adaptive: Annotated[bool, Option(False, MODEL, "weight the penalty by the BIC fit")]
    refit: Annotated[bool, Option(False, MODEL, "score and return unpenalised fits")]
    seed: Annotated[
        Seed, Option(0, SEARCH, "of folds, subsamples and draws (default: 0)", {"type": int})
    ]
    n_jobs: Annotated[int | None, Option(None, SOLVER, "the most cores to use", {"type": int})]
    progress: Annotated[bool | None, Option(None, OUTPUT, "show a progress bar")]
    weights: Annotated[MatrixLike | None, _file("a matrix that multiplies rho")]
    zeros: Annotated[
        PairsLike | None,
        _file("known zeros: pairs under the header source,target, or a 0/1 matrix"),
    ]
    eig_bounds: Annotated[
        EigenvalueBounds | None,
        Option(
            None,
            CONSTRAINTS,
            "on the precision's eigenvalues",
            {"nargs": 2, "type": float, "metavar": ("LOW", "HIGH")},
        ),
    ]
    cov_bounds: Annotated[
        CovarianceBounds | None,
        Option(
            None,
            CONSTRAINTS,
            "on the covariances: numbers, files or 'none'",
            {"nargs": 2, "metavar": ("LOW", "HIGH")},
        ),
    ]
    equal_edges: Annotated[
        EqualEdgesLike | None, _file("edges to keep equal, under the header source,target,group")
    ]
    transform: Annotated[
        TransformLike | None,
        Option(
            None,
            CONSTRAINTS,
            "add the penalty W |A' X B|, for two files and a number",
            {"nargs": 3, "metavar": ("A", "B", "W")},
        ),
    ]
    solver: Annotated[
        str,
        Option(
            "auto",
            SOLVER,
            "the method that solves each fit (default: auto)",
            {"choices": list(METHODS)},
        ),
    ]
    tol: Annotated[
        float,
        Option(
            1e-8,
            SOLVER,
            "the duality gap a variable at which to stop (default: 1e-8)",
            {"type": float},
        ),
    ]
    max_iter: Annotated[
        int | None, Option(None, SOLVER, "the most iterations of one fit", {"type": int})
    ]
    max_time: Annotated[
        float | None,
        Option(None, SOLVER, "for the whole search", {"type": float, "metavar": "SECONDS"}),
    ]
    start: Annotated[
        Any, Option(None, SOLVER, "a warm start: a saved fit, or a matrix", {"metavar": "FILE"})
    ]
    solver_options: Annotated[
        Mapping[str, Any] | None,
        Option(
            None, SOLVER, "a named solver's own settings", {"nargs": "+", "metavar": "NAME=VALUE"}
        ),
    ]
    history: Annotated[bool, Option(False, OUTPUT, "record every iteration in the JSON record")]
    ordinal: Annotated[
        ColumnsLike,
        Option(None, MODEL, "the ordinal columns; with no name, all", _NAMES | {"nargs": "*"}),
    ]
    covariates: Annotated[
        ColumnsLike, Option(None, COMMON, "columns to adjust for; factor(NAME) for groups", _NAMES)
    ]
    row_weights: Annotated[
        ColumnsLike, Option(None, MODEL, "the column of survey weights", {"metavar": "NAME"})
    ]
    levels: Annotated[
        Sequence[str] | Mapping[str, Sequence[str]] | None,
        Option(None, INPUT, "answers written as words, lowest first", _NAMES | {"metavar": "WORD"}),
    ]
    lags: Annotated[
        int, Option(0, MODEL, "remove each column's autoregression of this order", {"type": int})
    ]
    subject: Annotated[
        ColumnsLike,
        Option(None, MODEL, "the column that says whose row it is", {"metavar": "NAME"}),
    ]
    time: Annotated[
        ColumnsLike,
        Option(None, MODEL, "the column of times, or two: the day and the beep", _NAMES),
    ]
    clr_parts: Annotated[
        ColumnsLike,
        Option(
            None,
            MODEL,
            "the columns of one composition; repeat it for another",
            _NAMES | {"action": "append"},
        ),
    ]


_HINTS = get_type_hints(Options, include_extras=True)
OPTIONS: dict[str, Option] = {name: hint.__metadata__[0] for name, hint in _HINTS.items()}
SWITCHES = [name for name, hint in _HINTS.items() if hint.__origin__ in (bool, bool | None)]
_DEFAULTS = {name: option.default for name, option in OPTIONS.items()}


WITHOUT_ROWS = ("cov", "n")
FOR_THE_PLAIN_MODEL = (
    "adaptive", "refit", "eig_bounds", "cov_bounds", "equal_edges", "transform", "solver",
    "solver_options", "history",
)  # fmt: skip
_NOT_HONOURED: dict[str, tuple[Collection[str], Collection[str]]] = {}


def takes(refuses: Collection[str] = (), ignores: Collection[str] = ()) -> Callable[[F], F]:
    """Show and document the options that a function honours, in place of its ``**given``."""

    def shown(function: F) -> F:
        """Put the options into the function's signature and its docstring."""
        _NOT_HONOURED[function.__name__] = refuses, ignores
        signature = inspect.signature(function)
        *own, last = signature.parameters.values()
        names = [
            name for name in OPTIONS if name not in {*signature.parameters, *refuses, *ignores}
        ]
        shared = [
            inspect.Parameter(
                name, last.KEYWORD_ONLY, default=_DEFAULTS[name], annotation=_HINTS[name].__origin__
            )
            for name in names
        ]
        function.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
        if function.__doc__:
            listed = "".join(
                f"{name} : {MEANINGS[name][0]}\n{_indented(MEANINGS[name][1])}\n" for name in names
            )
            function.__doc__ = inspect.cleandoc(function.__doc__).replace(
                "\nReturns\n", f"{listed}\nReturns\n", 1
            )
        return function

    return shown


def _indented(words: str) -> str:
    return textwrap.fill(words, 96, initial_indent="    ", subsequent_indent="    ")


def completed(given: Mapping[str, Any], caller: str) -> Options:
    """Return every option, with its default where none was given.

    It raises or warns for an option that the function named `caller` does not honour.
    """
    if unknown := [name for name in given if name not in OPTIONS]:
        raise TypeError(f"{caller}() got an unexpected keyword argument {listing(unknown)}")
    options = _DEFAULTS | dict(given)
    for name in SWITCHES:
        if options[name] is not _DEFAULTS[name]:
            options[name] = flag(options[name], name)
    refused, ignored = (
        [name for name in names if not _usual(name, options[name])]
        for names in _NOT_HONOURED.get(caller, ((), ()))
    )
    if "cov" in refused:
        raise InputError(f"{caller}() works on the rows, so it needs data, not cov=.")
    if refused:
        raise InputError(f"{caller}() does not take {listing(refused)}. Leave that out.")
    if ignored:
        warn(f"{listing(ignored)} has no effect on {caller}(). Leave that out.", DataWarning)
    return cast(Options, options | {name: _DEFAULTS[name] for name in ignored})


def _usual(name: str, value: Any) -> bool:
    """Say whether an option has its default value, and so asks for nothing."""
    return value is None or (np.isscalar(value) and value == _DEFAULTS[name])
