"""The sampling variance of a model's S, measured at the fit on a graph."""

from dataclasses import replace

import numpy as np

from .._data.sampling.variance import Sampling, Variation
from .._errors import NoSolutionError
from .._problem.moments import Dense, Moments
from .._problem.problem import Problem
from .._problem.sparse import Symmetric
from .._solvers.driver import solve_problem
from .._solvers.solution import Solution
from .._steps.protocol import Settings
from .._types import Array
from .em import Maximum, expectation_maximisation
from .model import Model

_RIDGES = (1e-3, 0.02, 0.1, 0.5, 2.0, 1e3)  # relative; the first that gives a fit is used
_ROUGH = 1e-6  # a tol
_EM_STEPS = 3  # a step of Fisher's scoring follows, which makes up for the rest


def kept_for_later(model: Model) -> Model | None:
    """Return a copy of what `of_fit` needs, which later changes to the user's table leave alone.

    It is None if the variances of Gaussian theory serve.
    """
    sample = model.sample or model.estimate.examined
    if sample is None or sample.gaussian:
        return None
    sample = replace(sample, values=sample.values.copy())
    return replace(model.alone(), sample=sample, settings=Settings(), start=None)


def of_fit(model: Model, X: Symmetric) -> Sampling:
    """Return the sampling variance of the model's S, measured on the residuals that X gives.

    With missing values, it is measured a few steps of EM on from X.
    """
    sample = model.sample
    moments = model.estimate.moments
    assert sample is not None
    S = moments.matrix if isinstance(moments, Dense) else None
    variation = Variation(sample, sample.scores, S, np.sqrt(moments.diagonal))
    products = model.estimate.products
    if products is not None:
        shares = None if products.counts is None else np.maximum(products.counts, 1) / model.n
        return variation.for_more_rows(X, Sampling(model.n, overlap=shares))
    if variation.rows is None:
        return variation.at(X)

    def maximise(matrices: list[Array], step: int) -> list[Maximum[Symmetric]]:
        refit = _working_fit(model, Dense(matrices[0]), X).X
        return [Maximum(refit, refit.dense(), 0.0)]

    first = variation.rows.complete(np.zeros(model.p), X.dense(), 0.0)
    (last,) = expectation_maximisation(
        [variation.rows], [first.S], maximise, model.settings, _EM_STEPS, 0.0, [first.mean]
    )
    return variation.at(last.fit, last.mean)


def _working_fit(model: Model, moments: Moments, graph: Symmetric) -> Solution:
    """Return the maximum-likelihood fit on a graph, with the least ridge that lets it exist."""
    weights = Symmetric(moments.diagonal, graph.rows, graph.cols, np.zeros(len(graph.rows)))
    problem = Problem(moments, model.names, model.estimate.units, weights=weights)
    how = Settings(tol=_ROUGH, max_iter=50, deadline=model.settings.deadline)
    for ridge in _RIDGES[:-1]:
        try:
            return solve_problem(problem.at(ridge), how)[0]
        except NoSolutionError:
            continue
    return solve_problem(problem.at(_RIDGES[-1]), how)[0]
