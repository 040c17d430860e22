"""The functions that R can call, on R's terms: 1-based positions, and results as plain values."""

import dataclasses
import difflib
import functools
import re
import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .. import datasets
from .._advice import speaking, worded
from .._api.bootstrap import bootstrap
from .._api.compare import compare
from .._api.logdet import solve_logdet
from .._api.neighbourhoods import neighbourhoods
from .._api.sample_size import sample_size
from .._api.select import path, select
from .._api.solve import certify, solve
from .._api.stability import stability
from .._arguments import choice
from .._data.columns.observations import numbers_of
from .._data.variables import Variables
from .._engine.options import OPTIONS
from .._errors import ConvergenceWarning, DataWarning, InputError, warn
from .._graphs import centralities, communities
from .._graphs.layout import ALL_DRAWN_UP_TO, layout
from .._models import MODELS
from .._report import report
from .._results import factor
from .._results.bootstrap import Draws
from .._results.citation import formatted
from .._results.fit import Fit
from .._results.prediction import Gaussian
from .._runtime import lapack
from ..metrics import l2_loss
from . import results
from .arguments import translated
from .qgraph import ebicglasso, network

_DENSE_PATH_UP_TO = 500  # variables
_NO_READERS = (
    "This Python lacks the reader of that kind of file. Read the file in R, or run "
    "sparsecov_install(readers = TRUE) and restart R."
)
# The arguments of bootnet, NetworkComparisonTest and graphicalVAR, and ours for the same.
_ELSEWHERE = {
    "nBoots": "draws", "it": "permutations", "nCores": "n_jobs", "default": 'rho = "ebic"',
    "tuning": "gamma", "corMethod": "correlation", "type": "the data to sparsecov_stability()",
    "p.adjust.methods": "adjust", "idvar": "subject", "dayvar": 'time = c("day", "beep")',
    "beepvar": 'time = c("day", "beep")', "lambda_kappa": "rho", "lambda_beta": "rho_lagged",
}  # fmt: skip


def respond(name: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the value or the error, and the warnings, for R to raise as its own conditions."""
    with speaking("R"):
        return _reply(name, arguments)


def _reply(name: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """Call the named function, and return its value or error with the warnings that it gave."""
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        for category in (DataWarning, ConvergenceWarning):
            warnings.simplefilter("always", category)
        try:
            reply["value"] = _FUNCTIONS[name](**translated(arguments))
        except KeyboardInterrupt:
            reply["interrupted"] = True
        except Exception as raised:
            reply |= {"interrupted": True} if _is_ctrl_c(raised) else {"error": _for_r(raised)}
    kinds: dict[type, str] = {DataWarning: "data", ConvergenceWarning: "convergence"}
    reply["warnings"] = [
        {"kind": kinds[w.category], "message": worded(str(w.message))} for w in caught
    ]
    return reply


def _is_ctrl_c(error: Exception) -> bool:
    """Say whether the error is from reticulate's handler of Ctrl-C.

    That handler calls R. If R notices the interrupt just then, an older reticulate raises a
    RuntimeError in place of a KeyboardInterrupt.
    """
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals.get("__name__") == "rpytools.signals" for frame, _ in frames)


def _for_r(raised: Exception) -> dict[str, str]:
    """Return the kind of an error, which becomes its class in R, and its message."""
    error = _unknown(raised)
    message = worded(str(error)) or type(error).__name__
    if isinstance(error, InputError):
        return {"kind": "input", "message": message}
    if isinstance(error, ImportError) and "'files' extra" in message:
        return {"kind": "readers", "message": _NO_READERS}
    return {"kind": "python", "message": f"{message} (The Python in use is {sys.executable}.)"}


def _applied(what: str, data: Any, saved: Any = None, **moments: Any) -> Any:
    """Predict, impute or score by a saved fit, or by the mean and precision of one from a path."""
    if saved is not None:
        gaussian = saved._gaussian()
    else:
        precision = np.atleast_2d(moments["precision"])
        names = Variables.of(pd.Index(np.ravel(moments["variables"])), len(precision))
        gaussian = Gaussian(np.ravel(moments["mean"]), precision, lapack.log_det(precision), names)
    result = getattr(gaussian, what)(data)
    return numbers_of(result, gaussian.variables, [])[0] if what == "impute" else result.to_numpy()


def _doubtful(saved: Any, level: bool | float) -> Any:
    """Return the edges that are not present, as (i - 1) p + j - 1; a list for several graphs."""
    keys = saved._doubtful(level)
    return [each.astype(float) for each in keys] if isinstance(keys, list) else keys.astype(float)


def _bridge(partial: dict[str, Any], labels: Any) -> pd.DataFrame:
    return centralities.bridges(results.graph(partial), pd.factorize(np.ravel(labels))[0])


def _draws(draws: dict[str, Any]) -> Draws:
    p = int(draws["p"])
    names = pd.Index(np.ravel(draws["variables"]))
    number, *columns = (np.atleast_1d(draws[name]) for name in ("draw", "i", "j", "x"))
    parts = [
        np.split(each, number.searchsorted(np.arange(1, draws["count"] + 1))) for each in columns
    ]
    first, *rest = (results.graph({"p": p, "i": i, "j": j, "x": x}) for i, j, x in zip(*parts))
    return Draws(first, rest, names, draws["level"])


def _of_model(function: Callable[..., Any], redraw: Any = None, **options: Any) -> dict[str, Any]:
    """Fit a model for R.

    `redraw` asks for a resampling study of the fit instead, as R cannot hold its rows.
    """
    if redraw is None:
        return results.composite(function(**options))
    if redraw.pop("study") == "stability":
        return results.stability(stability(function(**options), **redraw))
    return results.bootstrap(bootstrap(function(**options), **redraw))


def _compared(a: Any, b: Any, labels: Any = None, **options: Any) -> dict[str, Any]:
    """Run `compare` for R. `labels` names the two samples."""
    result = compare(a, b, **options)
    fits = dict(zip(labels or result.fits, result.fits.values()))
    return results.comparison(dataclasses.replace(result, fits=fits))


def _readers() -> list[str]:
    """Return the requirements of the extra that reads files."""
    from importlib import metadata

    marked = [each.partition(";") for each in metadata.requires("sparsecov") or ()]
    return [name.strip() for name, _, marker in marked if re.search("extra == .files.", marker)]


def _communities(partial: dict[str, Any], saved: Any = None, **options: Any) -> Any:
    labels = communities.found(results.graph(partial), **options)
    if isinstance(saved, Fit) and (caution := factor.caution(saved, labels)):
        warn(caution, DataWarning)
    return labels


def _recurrence(draws: dict[str, Any]) -> dict[str, Any]:
    variables, counts = _draws(draws).communities()
    return {"variables": variables, "counts": counts.reset_index()}


def _layout(partial: dict[str, Any]) -> Any:
    return layout(results.graph(partial), ALL_DRAWN_UP_TO)


def _unknown(error: Exception) -> Exception:
    """Turn Python's complaint about an unknown argument into advice."""
    match = re.search(r"unexpected keyword argument '([^']+)'", str(error))
    if not isinstance(error, TypeError) or match is None:
        return error
    near = _ELSEWHERE.get(match[1]) or " or ".join(
        difflib.get_close_matches(match[1], OPTIONS, 1, 0.75)
    )
    advice = f"Pass {near} in its place." if near else "See ?sparsecov for the options."
    return InputError(f"There is no option '{match[1]}' here. {advice}")


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "select": lambda sparse=None, **options: results.kept(select(**options), sparse),
    "solve": lambda sparse=None, **options: results.fit(solve(**options), sparse),
    "path": lambda sparse=None, **options: [
        results.fit(each, sparse, _DENSE_PATH_UP_TO) for each in path(**options)
    ],
    "certify": lambda **options: certify(**options)._asdict(),
    "solve_logdet": lambda **options: dict(vars(solve_logdet(**options))),
    **{
        function.__name__: functools.partial(_of_model, function)
        for model in MODELS.values()
        for function in (model.select, *model.functions)
    },
    "neighbourhoods": lambda **options: results.neighbourhoods(neighbourhoods(**options)),
    "l2_loss": l2_loss,
    "ebicglasso": ebicglasso,
    "network": network,
    "apply": _applied,
    "evidence": lambda saved, **standard: results.evidence(saved, **standard),
    "doubtful": _doubtful,
    "sample_size": lambda saved=None, network=None, **options: results.sample_size(
        sample_size(network if saved is None else saved, **options)
    ),
    "inference": lambda saved, **options: saved.inference(**options),
    "centrality": lambda partial: centralities.table(results.graph(partial)),
    "communities": _communities,
    "recurrence": _recurrence,
    "layout": _layout,
    "citation": lambda keys, format: formatted(np.ravel(keys).tolist(), format),
    "bridge": _bridge,
    "predictability": lambda saved: saved.predictability().to_numpy(),
    "bootstrap": lambda **options: results.bootstrap(bootstrap(**options)),
    "intervals": lambda draws: _draws(draws).centrality(),
    "differences": lambda draws, **options: _draws(draws).differences(**options),
    "stability": lambda **options: results.stability(stability(**options)),
    "compare": _compared,
    "readers": _readers,
    "dataset": lambda name: getattr(datasets, choice(name, "name", datasets.__all__))(),
    "lagged_centrality": lambda saved: saved.centrality(),
    "bridge_intervals": lambda draws, labels=None: _draws(draws).bridge(labels),
    "report": lambda **options: str(report(**options)),
}
