import numpy as np
import pandas as pd
import pytest
from support import correlation, objective

import sparsecov

S = correlation(5, 50)
NAMES = list("abcde")
FRAME = pd.DataFrame(S, NAMES, NAMES)


def changed(row, column, value):
    frame = FRAME.copy()
    frame.loc[row, column] = value
    return frame


@pytest.mark.parametrize(
    ("matrix", "rho", "options", "words"),
    [
        (changed("a", "c", np.nan), 0.1, {}, "missing.*row 'a', column 'c'"),
        (changed("a", "c", np.inf), 0.1, {}, "infinite"),
        (changed("a", "c", 0.99), 0.1, {}, "not symmetric.*'a'.*'c'"),
        (changed("b", "b", -1), 0.1, {}, "'b' a negative variance"),
        (S[:3], 0.1, {}, "square"),
        (S + 0j, 0.1, {}, "real numbers"),
        (S, -0.1, {}, "negative"),
        (S, np.nan, {}, "finite"),
        (S, "bic", {}, "select"),
        (S, np.ones((4, 4)), {}, "4 rows.*5 variables"),
        (S, np.triu(np.ones((5, 5))), {}, "not symmetric"),
        (S, -np.ones((5, 5)), {}, "negative"),
        (FRAME, FRAME.abs().rename(columns={"a": "z"}), {}, "lack 'a'"),
        (FRAME, 0.1, {"zeros": [("a", "z")]}, "'z', which is not a variable"),
        (S, 0.1, {"zeros": [(0, 5)]}, "from 0 to 4"),
        (S, 0.1, {"zeros": [(-1, 2)]}, "from 0 to 4"),
        (S, 0.1, {"zeros": [(1, 1)]}, "with itself"),
        (S, 0.1, {"zeros": np.eye(5, dtype=bool)}, "diagonal"),
        (S, 0.1, {"zeros": np.eye(5, k=1) / 2}, "mask has 0.5 at 0, 1"),
        (S, 0.1, {"zeros": np.where(np.eye(5, k=3), np.nan, 0)}, "a missing entry at 0, 3"),
        (S, 0.1, {"zeros": (0, 1)}, "must list pairs"),
        (S, 0.1, {"eig_bounds": (2, 1)}, "infeasible"),
        (S, 0.1, {"eig_bounds": 2}, "low, high"),
        (S, 0.1, {"cov_bounds": (1, 0)}, "infeasible"),
        (S, 0.1, {"equal_edges": [[(0, 1), (1, 2)], [(1, 0), (3, 4)]]}, "twice"),
        (S, 0.1, {"transform": (np.eye(4), np.eye(5), 1)}, "4 rows"),
        (S, 0.1, {"solver": "newton"}, "'bcd'"),
        (S, 0.1, {"solver": "adm", "solver_options": {"bta": 1}}, "'beta'"),
        (S, 0.1, {"tol": 0}, "above 0"),
        (S, 0.1, {"max_iter": 2.5}, "whole"),
        (S, 0.1, {"n_jobs": 0}, "n_jobs"),
        (S, 0.1, {"penalize_diagonal": "no"}, "True or False"),
        (S, 0.1, {"start": -np.eye(5)}, "positive definite"),
    ],
)
def test_bad_input_is_named(matrix, rho, options, words):
    with pytest.raises(sparsecov.InputError, match=words):
        sparsecov.solve(matrix, rho, **options)


def test_one_and_two_variables_have_closed_forms():
    assert sparsecov.solve([[3.0]], 1).precision.tolist() == [[0.25]]
    fit = sparsecov.solve([[2, -0.9], [-0.9, 1]], 0.2, penalize_diagonal=False)
    np.testing.assert_allclose(fit.covariance, [[2, -0.7], [-0.7, 1]], atol=1e-12)


def test_asymmetry_from_rounding_is_mended_and_noted():
    with pytest.warns(sparsecov.DataWarning, match="rounding"):
        fit = sparsecov.solve(changed("a", "b", S[0, 1] + 1e-7), 0.1)
    assert fit.sample_covariance.loc["b", "a"] == pytest.approx(S[0, 1] + 5e-8, abs=1e-15)


def test_labelled_arguments_are_aligned_by_label():
    R = pd.DataFrame(np.add.outer(np.arange(5), np.arange(5)) / 40, NAMES, NAMES)
    zeros = R == 0.1
    zeros.loc["c", "c"] = False
    expected = sparsecov.solve(S, R.to_numpy(), zeros=zeros.to_numpy()).precision
    order = list("dbeac")
    fit = sparsecov.solve(
        FRAME.loc[order], R.loc[order[::-1], order], zeros=zeros.loc[order, order]
    )
    np.testing.assert_allclose(fit.precision.loc[NAMES, NAMES], expected, atol=1e-12)


def test_numbers_in_pairs_are_labels_only_if_the_columns_are_numbered():
    numbered = pd.DataFrame(S, range(1, 6), range(1, 6))
    assert sparsecov.solve(numbered, 0, zeros=[(1, 2)]).precision.loc[1, 2] == 0
    assert sparsecov.solve(FRAME, 0, zeros=[(1.0, 2.0)]).precision.loc["b", "c"] == 0


def test_an_infinite_penalty_is_a_known_zero():
    R = np.zeros((5, 5))
    R[0, 1] = R[1, 0] = np.inf
    assert sparsecov.solve(S, R).objective == pytest.approx(
        sparsecov.solve(S, 0, zeros=[(0, 1)]).objective
    )


def test_certify_measures_the_distance_from_the_optimum():
    best = sparsecov.solve(S, 0.1, tol=1e-13)
    assert sparsecov.certify(S, 0.1, best).gap < 1e-10
    for X in (np.eye(5), np.linalg.inv(S), 1.01 * best.precision):
        certificate = sparsecov.certify(S, 0.1, X)
        assert certificate.objective == pytest.approx(objective(S, 0.1, X), abs=1e-12)
        assert certificate.gap == pytest.approx(certificate.objective - best.objective, abs=1e-10)


@pytest.mark.parametrize(
    ("X", "options"),
    [
        (-np.eye(5), {}),
        (np.linalg.inv(S), {"zeros": [(0, 1)]}),
        (np.eye(5), {"eig_bounds": (0, 0.9)}),
        (np.linalg.inv(S), {"equal_edges": [[(0, 1), (0, 2)]]}),
    ],
)
def test_certify_gives_an_infeasible_estimate_an_infinite_gap(X, options):
    assert sparsecov.certify(S, 0.1, X, **options) == (np.inf, np.inf)
