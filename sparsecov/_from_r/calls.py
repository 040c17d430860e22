"""The functions that R can call, on R's terms: 1-based positions, and results as plain values."""

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._api.bootstrap import bootstrap
from .._api.compare import compare
from .._api.logdet import solve_logdet
from .._api.neighbourhoods import neighbourhoods
from .._api.select import path, select
from .._api.solve import certify, solve
from .._api.stability import stability
from .._errors import ConvergenceWarning, DataWarning, InputError
from .._graphs import centralities, communities
from .._models import MODELS
from .._report import report
from .._results.bootstrap import Draws
from ..metrics import l2_loss
from . import results
from .arguments import translated
from .qgraph import ebicglasso, network

_DENSE_PATH_UP_TO = 500  # variables


def respond(name: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """The value or the error, and the warnings, for R to raise as its own conditions."""
    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        for category in (DataWarning, ConvergenceWarning):
            warnings.simplefilter("always", category)
        try:
            reply["value"] = _FUNCTIONS[name](**translated(arguments))
        except KeyboardInterrupt:
            reply["interrupted"] = True
        except Exception as error:
            kind = "input" if isinstance(error, InputError) else "python"
            message = str(error) or type(error).__name__
            if kind == "python":
                message += f" (The Python in use is {sys.executable}.)"
            reply["error"] = {"kind": kind, "message": message}
    kinds: dict[type, str] = {DataWarning: "data", ConvergenceWarning: "convergence"}
    reply["warnings"] = [{"kind": kinds[w.category], "message": str(w.message)} for w in caught]
    return reply


def _numbers(data: pd.DataFrame) -> Any:
    """The values of new rows, read as those of the fit were."""
    columns = {
        k: column.cat.codes.where(column.notna()) if column.dtype == "category" else column
        for k, (_, column) in enumerate(data.items())
    }
    return pd.DataFrame(columns).to_numpy(float)


def _bridge(partial: dict[str, Any], labels: Any) -> pd.DataFrame:
    return centralities.bridges(results.graph(partial), pd.factorize(np.ravel(labels))[0])


def _draws(draws: dict[str, Any]) -> Draws:
    p, names = int(draws["p"]), pd.Index(np.ravel(draws["variables"]))
    number, *columns = (np.atleast_1d(draws[name]) for name in ("draw", "i", "j", "x"))
    parts = [
        np.split(each, number.searchsorted(np.arange(1, draws["count"] + 1))) for each in columns
    ]
    first, *rest = (results.graph({"p": p, "i": i, "j": j, "x": x}) for i, j, x in zip(*parts))
    return Draws(first, rest, names, draws["level"])


def _of_model(function: Callable[..., Any], **options: Any) -> dict[str, Any]:
    return results.composite(function(**options))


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
    "numbers": _numbers,
    "inference": lambda saved, **options: saved.inference(**options),
    "centrality": lambda partial: centralities.table(results.graph(partial)),
    "communities": lambda partial, **options: communities.found(results.graph(partial), **options),
    "bridge": _bridge,
    "predictability": lambda saved: saved.predictability().to_numpy(),
    "bootstrap": lambda **options: results.bootstrap(bootstrap(**options)),
    "intervals": lambda draws: _draws(draws).centrality(),
    "differences": lambda draws, **options: _draws(draws).differences(**options),
    "stability": lambda **options: results.stability(stability(**options)),
    "compare": lambda **options: results.comparison(compare(**options)),
    "report": lambda **options: str(report(**options)),
}
