"""Results as R holds them: plain lists, which `saveRDS` can keep."""

from typing import Any

import numpy as np

from .._advice import worded
from .._arguments import flag
from .._problem.sparse import Symmetric
from .._results import archive
from .._results.bootstrap import Bootstrap
from .._results.citation import keys_of
from .._results.comparison import Comparison
from .._results.composite import Composite
from .._results.fit import Fit
from .._results.methods import Methods, is_recorded
from .._results.neighbourhoods import Neighbourhoods
from .._results.sample_size import SampleSize
from .._results.stability import Stability

_DENSE_UP_TO = 2000  # variables
_AS_QGRAPH = ("partial_correlation",)  # which R gets with a zero diagonal


def fit(fit: Fit, sparse: Any = None, dense_up_to: int = _DENSE_UP_TO) -> dict[str, Any]:
    """Return a fit as the fields of R's list.

    Its matrices are sparse if it is large, or on request.
    """
    partial = fit._graph()  # its zero diagonal is what qgraph and igraph expect
    matrices: dict[str, Any] = {"precision": fit._precision(), "covariance": None}
    matrices["partial_correlation"] = partial
    if not (fit.p > dense_up_to if sparse is None else flag(sparse, "sparse")):
        matrices["covariance"] = np.asarray(fit.covariance)
        matrices["precision"] = np.asarray(fit.precision)
        matrices["partial_correlation"] = partial.dense()
    names = (
        "method",
        "edges",
        "rho",
        "n",
        "objective",
        "gap",
        "converged",
        "n_iter",
        "solver",
        "scores",
        "history",
        "checks",
    )
    return (
        matrices
        | {name: getattr(fit, name) for name in names}
        | {
            "variables": np.array([str(name) for name in fit.variables], dtype=object),
            "notes": _notes(fit),
            "log_likelihood": None if fit.n is None else fit.log_likelihood,
            "score": fit._details.score,
            "mean": fit._details.mean,
            "summary": str(fit.summary()),
            **_references(fit),
        }
    )


def _notes(result: Any) -> Any:
    return np.array([worded(note) for note in result.notes], dtype=object)


def _references(result: Any) -> dict[str, Any]:
    """Return the paragraphs of the methods text, and the keys of their references."""
    if not is_recorded(result):
        return {"references": np.array(keys_of(result), dtype=object)}
    text = Methods().of(result)
    return {"references": np.array(text.keys, object), "methods": np.array(text.paragraphs, object)}


def evidence(result: Any, **standard: Any) -> dict[str, Any]:
    """Return a fit's table of verdicts, and apart from it what describes them."""
    table = result.evidence(**standard)
    if "group" in table:
        table["group"] = table["group"].astype(str)
    return {"table": table} | _references(table)


def sample_size(result: SampleSize) -> dict[str, Any]:
    """Return a plan's fields and its summary."""
    words = {"notes": _notes(result), "summary": str(result.summary())}
    fields = _fields(result, "n table measure target assurance minimum draws")
    return fields | words | _references(result)


def graph(partial: dict[str, Any]) -> Symmetric:
    """Partial correlations from a fit's edges, which fits of every version have."""
    ends = np.sort([np.atleast_1d(partial[end]) for end in ("i", "j")], axis=0).astype(np.intp) - 1
    return Symmetric(np.zeros(int(partial["p"])), ends[0], ends[1], np.atleast_1d(partial["x"]))


def _saved(result: Fit | Composite) -> dict[str, bytes]:
    if isinstance(result, Fit):
        return {"saved": archive.as_bytes([result])}
    return {"saved": archive.as_bytes(result._parts, (result._facts, result._arrays))}


def kept(result: Fit, sparse: Any = None) -> dict[str, Any]:
    """Return a fit that Python can take back."""
    return fit(result, sparse) | _saved(result)


def _fields(result: Any, names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names.split()}


def _groups(fits: dict[Any, Fit]) -> dict[str, Any]:
    return {str(name): kept(each) for name, each in fits.items()}


def composite(result: Composite) -> dict[str, Any]:
    """Return a latent, joint or temporal fit as the fields of R's list."""
    if result._IS_ONE_GRAPH:
        fields = fit(result._parts[0], False)
    else:
        fields = _fields(result, "method rho objective gap converged n_iter")
    fields |= {name: getattr(result, name) for name in result._NUMBERS}
    fields |= {name: getattr(result, name).rename(columns=str) for name in result._TABLES}
    fields |= {
        name: np.asarray(getattr(result, name))
        for name in result._MATRICES
        if name not in _AS_QGRAPH
    }
    for name in result._FITS:
        part = getattr(result, name)
        fields[name] = _groups(part) if isinstance(part, dict) else part and kept(part)
    words = {"notes": _notes(result), "summary": str(result.summary())}
    return fields | words | _references(result) | _saved(result)


def bootstrap(result: Bootstrap) -> dict[str, Any]:
    """Return a bootstrap as the fields of R's list, with every draw's edges."""
    graphs = [result._draws.graph, *result._draws.graphs]
    _, i, j, x = map(np.concatenate, zip(*graphs))
    number = np.repeat(np.arange(len(graphs)), [len(each.rows) for each in graphs])
    draws = {"draw": number, "i": i + 1, "j": j + 1, "x": x, "p": result.fit.p}
    facts = {
        "variables": np.array(list(map(str, result.fit.variables)), dtype=object),
        "count": result.draws,
    }
    facts |= _fields(result, "level failed")
    return (
        _fields(result, "edges temporal temporal_centrality")
        | {"draws": draws | facts}
        | _references(result)
    )


def stability(result: Stability) -> dict[str, Any]:
    return _fields(result, "correlations draws failed") | {
        "fit": kept(result.fit),
        "cs": result.cs.to_dict(),
        **_references(result),
    }


def comparison(result: Comparison) -> dict[str, Any]:
    names = (
        "max_difference p_max strength_difference p_strength edges centrality permutations "
        "failed paired"
    )
    return _fields(result, names) | {
        "fits": _groups(result.fits),
        "strengths": np.array(result.strengths),
        "summary": repr(result),
        **_references(result),
    }


def neighbourhoods(result: Neighbourhoods) -> dict[str, Any]:
    entries = result.coefficients.tocoo()
    texts = {
        name: np.array(list(map(str, getattr(result, name))), dtype=object)
        for name in ("variables", "notes")
    }
    triplets = {"i": entries.row + 1, "j": entries.col + 1, "x": entries.data}
    texts |= _references(result)
    return (
        _fields(result, "method edges rho rule gap converged") | texts | {"coefficients": triplets}
    )
