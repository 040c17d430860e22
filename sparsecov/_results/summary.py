"""A fit in words, as text and as HTML."""

import math
import sys
import textwrap
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from .._advice import worded
from .._errors import counted
from .._problem import screening
from .details import Fitted

_SHOWN = 10
_DENSE = 0.5  # share of pairs
_PILOTS = {
    "glasso": "glasso (the graphical lasso, at and around BIC's rho)",
    "regressions": "regressions (an elastic net of each variable on the rest)",
}


class _Text(str):
    """Shows as its lines at a prompt, as well as in print()."""

    def __repr__(self) -> str:
        return str(self)


def _rho(fit: Fitted) -> str:
    return "a matrix" if np.ndim(fit.rho) else f"{fit.rho:.6g}"


def line(fit: Fitted) -> str:
    """Return the one line that is a fit's repr."""
    state = "converged" if fit.converged else "NOT converged"
    edges = len(fit._details.X.values)
    size = f"{fit.p} variables, {edges} edges"
    return f"<sparsecov.Fit: {size}, rho {_rho(fit)}, gap {fit.gap:.1e}, {state}>"


def observations(fit: Fitted) -> str:
    """Return n, with the number of rows if n is a mean over pairs or an effective size."""
    if fit.n is None:
        return "not given"
    account = fit._details.account
    if account is None or account.rows == fit.n:
        return f"{fit.n:,}"
    adjusted = account.weighted or account.adjustments or account.missing != "pairwise"
    kind = "effective" if adjusted else "for a pair on average"
    return f"{fit.n:,} {kind}, of {account.rows:,} rows"


def facts(fit: Fitted) -> list[tuple[str, str]]:
    """Return the lines of a fit's summary, each as its heading and its words."""
    details = fit._details
    edges = len(details.X.values)
    pairs = math.comb(fit.p, 2)
    sizes = np.bincount(screening.components(fit.p, details.X.rows, details.X.cols))
    tried = len(details.scores.get("rho", ()))
    search = f" ({tried} values tried)" if tried > 1 else ""
    verdict = "converged" if fit.converged else "NOT converged"
    lines = {
        "Method": fit.method,
        "Variables": f"{fit.p:,}",
        "Observations": observations(fit),
        "Correlation": details.correlation,
        "Checks": _checks(details.checks),
        "Step": details.record.get("step"),
        "Pilot": _PILOTS.get(details.record.get("pilot", "")),
        "rho": f"{_rho(fit)}, {details.how}{search}",
        "Solved on": "the correlation matrix" if details.standardized else "S in its own units",
        "Edges": f"{edges:,} of {pairs:,} pairs ({100 * edges / max(pairs, 1):.3g}%)",
        "Components": f"{np.count_nonzero(sizes):,} (the largest has {sizes.max():,} variables)",
        "Log-likelihood": None if fit.n is None else f"{fit.log_likelihood:.8g}",
        "Objective": f"{fit.objective:.8g}",
        "Duality gap": f"{fit.gap:.1e}, {verdict} (tolerance {details.tol * fit.p:.1e})",
        "Solver": f"{fit.solver}, {counted(fit.n_iter, 'iteration')}",
    }
    return [(heading, words) for heading, words in lines.items() if words]


def _checks(rows: list[list[Any]]) -> str:
    """Name the checks that failed, with each value that is beyond its limit; "" if none ran."""
    failed = []
    for name, value, passed, _, *limits in rows:  # files of format 2 have no limits
        if not passed:
            beyond = limits and limits[0] and (value < limits[0]) == (name == "pair counts")
            failed.append(f"{name} ({value:.3g}, limit {limits[0]:.3g})" if beyond else name)
    if failed:
        return "failed: " + "; ".join(failed)
    return "all passed" if rows else ""


def _remarks(fit: Fitted) -> list[str]:
    """Return the fit's notes, after any remark on an empty, dense or unfinished graph."""
    edges = len(fit._details.X.values)
    pairs = math.comb(fit.p, 2)
    how = fit._details.how
    remarks = []
    if pairs and not edges and "not chosen" in how:
        remarks.append(
            "The graph is empty: no correlation is significant. The variables may be independent, "
            "or the observations too few to show otherwise. rho='cv' or rho='aic' asks for less "
            "evidence, and fit.evidence() tells 'negligible' from 'too few rows'."
        )
    elif pairs and not edges and fit._details.score:
        lenient = "cross-validation" in how or "AIC" in how
        instead = "A small fixed rho" if lenient else "rho='cv' or rho='aic'"
        remarks.append(
            "The graph is empty: the criterion is lowest with no edge. The "
            "variables may be independent, or the observations too few to show otherwise. "
            f"{instead} asks for less evidence, and fit.inference() tests each pair."
        )
    elif pairs and not edges:
        remarks.append(
            "The graph is empty: the penalty outweighs every pair's covariance, or the pairs are "
            "known zeros. Try a smaller rho."
        )
    elif pairs > 10 and edges > _DENSE * pairs and fit.method.startswith("thresholded"):
        remarks.append(
            "The graph is very dense. Enough observations reveal even weak edges, and a common "
            "factor joins everything that it drives. Density(share) gives a sparser graph."
        )
    elif pairs > 10 and edges > _DENSE * pairs:
        remarks.append(
            "The graph is very dense. A small penalty lets in many weak edges, and a common "
            "factor joins everything that it drives. Read the weakest edges with care; "
            "a larger rho, rho='auto' or Density(share) gives a sparser graph."
        )
    if not fit.converged:
        remarks.append("The fit stopped early. It is valid, and within the gap of the optimum.")
    return remarks + fit.notes


def _strongest(fit: Fitted) -> list[tuple[str, str, str]]:
    """Return the source, target and printed value of each of the strongest edges."""
    rows = zip(*(column.to_numpy()[:_SHOWN] for _, column in fit.edges.items()))
    return [(str(source), str(target), f"{value:+.3f}") for source, target, value in rows]


def text(fit: Fitted, more: Sequence[tuple[str, str]] = ()) -> str:
    """Return a fit's summary, with `more` lines above that on its edges."""
    lines = facts(fit)
    place = [name for name, _ in lines].index("Edges")
    lines[place:place] = more
    return laid_out(lines, "Strongest edges (partial correlation)", _strongest(fit), _remarks(fit))


def laid_out(
    headed: list[tuple[str, str]],
    title: str,
    edges: list[tuple[str, str, str]],
    remarks: list[str],
    link: str = "--",
) -> str:
    """Lay a summary out: its headed facts, its edges under a title, and its remarks."""
    lines = ["Sparse covariance selection", "=" * 27]
    for name, value in headed:
        lines += textwrap.wrap(value, 88, initial_indent=f"{name:<16}", subsequent_indent=" " * 16)
    if edges:
        left, right = (max(len(edge[side]) for edge in edges) for side in (0, 1))
        lines += [
            "",
            title,
            *(f"  {a:<{left}} {link} {b:<{right}}  {value}" for a, b, value in edges),
        ]
    if remarks:
        lines += ["", "Notes", *(f"  - {worded(remark)}" for remark in remarks)]
    return as_text(lines)


def as_text(lines: list[str]) -> str:
    """Join the lines into a text that shows as they are at a prompt."""
    # Older reticulate converts nothing but an exact str.
    return (str if "rpytools" in sys.modules else _Text)("\n".join(lines))


def html(fit: Fitted) -> str:
    """Return a fit's summary as a notebook shows it."""

    def table(rows: list[tuple[str, ...]]) -> str:
        cells = (
            "".join(f'<td style="text-align:left">{escape(cell)}</td>' for cell in row)
            for row in rows
        )
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"

    parts = ["<b>Sparse covariance selection</b>", table([*facts(fit)])]
    if edges := _strongest(fit):
        parts += ["<b>Strongest edges (partial correlation)</b>", table([*edges])]
    if remarks := _remarks(fit):
        parts.append(f"<ul>{''.join(f'<li>{escape(remark)}</li>' for remark in remarks)}</ul>")
    # The classes keep a notebook from typesetting dollar signs in names.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def preformatted(words: str) -> str:
    return f'<pre class="tex2jax_ignore mathjax_ignore">{escape(words)}</pre>'
