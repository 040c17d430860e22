"""The default: its settings, and its stages on the plain graphical lasso."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arguments import choice as one_of
from .._arguments import number
from .._errors import InputError
from .._problem.sparse import Symmetric
from .._references import cites
from .._solvers.warm import Warm
from .criterion import Criterion
from .evidence import PILOTS, Evidence, usual_pilot
from .information import EBIC
from .model import FitAtRho
from .path import WarmPath
from .search import ScoredRho, Search, Selection
from .stages import Choice, Point, Stages

_DEPENDENT = 2.0  # standard errors: the penalty on the edges of a column that is a sum of others


@cites("friedman2008", "fan2009", "foygel2010", "geer2011")
@dataclass(frozen=True)
class Auto(Criterion):
    """The default: a thresholded adaptive graphical lasso.

    With r the absolute partial correlations of a fit, and n each pair's effective sample size:

    1. If no correlation is significant at 5% after Bonferroni's correction, the graph is empty.
    2. The pilot P is the mean of r over the graphical lasso at 0.5, 1 and 2 times BIC's rho. Or it
       comes from an elastic net of each variable on the rest, which is quicker for wide tables.
    3. The graphical lasso with the weights (P sqrt(n))^-power gets its rho from EBIC(gamma).
    4. Edges with r sqrt(n) below the threshold are dropped, and the rest are fitted once more.

    Parameters
    ----------
    gamma : float
        Of the extended BIC in stage 3. Larger values give sparser graphs.
    power : float
        How much less a strong edge is penalised than a weak one. 0 treats them alike.
    threshold : float
        The weakest edge to keep, in standard errors. 0 keeps all of stage 3.
    pilot : {"glasso", "regressions"}, optional
        Where stage 2 gets its pilot. By default "regressions" if the table has at least 1,500
        columns and no more rows than columns, and else "glasso".

    Examples
    --------
    >>> import sparsecov
    >>> sparsecov.select(sparsecov.datasets.marks(), sparsecov.Auto(gamma=0.5)).method
    'thresholded adaptive graphical lasso'
    """

    gamma: float = 0.15
    power: float = 1.5
    threshold: float = 1.0
    pilot: str | None = None

    def __post_init__(self) -> None:
        self._set("gamma", number(self.gamma, "gamma"))
        self._set("power", number(self.power, "power", 0, 10))
        self._set("threshold", number(self.threshold, "threshold"))
        if self.pilot is not None:
            one_of(self.pilot, "pilot", PILOTS)

    def _require_glasso_pilot(self, cause: str) -> None:
        """Raise if the user asked for regressions, in a model that has this `cause` too."""
        if self.pilot == "regressions":
            raise InputError(
                f"pilot='regressions' cannot allow for {cause}. Leave it out, or use 'glasso'."
            )

    def _choose(self, search: Search) -> Selection:
        family = _Plain(Evidence(search.model, self.pilot or usual_pilot(search.model)))
        choice = Stages(family, self, search.progress, search.rhos).in_full()
        rows = [ScoredRho(row.rho, row.point.edges, row.score) for row in choice.rows]
        how = self._how(choice, family.n, search.model.n)
        score = EBIC(self.gamma)._name
        return Selection(family.solve(choice), rows, how, score, staged=True, pilot=choice.pilot)

    def _how(self, choice: Choice, effective: float, n: float, also: str = "") -> str:
        """Complete the sentence "rho was ...". `also` names what else the criterion chose."""
        if not choice.correlated:
            return "not chosen: no correlation is significant at 5% after Bonferroni's correction"
        words = (
            f"chosen{also} by {EBIC(self.gamma)._name} for the adaptive weights (power = "
            f"{self.power:g}); edges with |r| sqrt(n) < {self.threshold:g} were then dropped"
        )
        if effective < 0.9 * n:
            words += f"; the effective n is about {effective:,.0f}"
        return words


def is_default(rho: object) -> bool:
    """Say whether this argument asks for the default, by its name or as an `Auto`."""
    return isinstance(rho, Auto) or (isinstance(rho, str) and rho.lower() == "auto")


class _Plain:
    """The plain graphical lasso, as a `Family` for the stages."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self.graphs = [evidence]
        self.n = evidence.n

    def path(self, weights: list[Symmetric]) -> Callable[[float], Point]:
        """Return the function from rho to the rough fit under these weights."""
        model = self._evidence.posed(weights[0])
        path = WarmPath(lenient=True)

        def fit(rho: float) -> Point:
            point = path.penalised(model, rho)
            deviance = point.deviance * self._evidence.deviance_factor
            return Point([point.solution.X.as_graph()], deviance, point.edges, point)

        return fit

    def solve(self, choice: Choice) -> FitAtRho:
        """Return the certified fit under the weights that the stages chose."""
        rho = choice.best.rho
        model = self._evidence.final_for(self._with_dependents(choice.weights[0], rho), rho)
        start = None if model.keeps_workspace else Warm(choice.best.point.fit.solution.X, rho)
        return model.fit(model.problem.at(rho), rho, start)[0]

    def _with_dependents(self, weights: Symmetric, rho: float) -> Symmetric:
        """Add a weight for the edge from each column that was set apart to each of its parts."""
        model = self._evidence.final
        if not self._evidence.model.left_apart:
            return weights
        pairs = [
            (dependence.column, k) for dependence in model.dependences for k in dependence.parts
        ]
        added = self._evidence.weights_at(Symmetric(weights.diagonal, *np.sort(pairs, axis=1).T))
        added = added._replace(values=added.values * _DEPENDENT / (rho * math.sqrt(self.n)))
        return Symmetric(weights.diagonal, *map(np.append, weights[1:], added[1:]))
