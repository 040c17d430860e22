"""Expected values that come from outside the package: NumPy, CVXPY and R."""

import subprocess
import sys

import numpy as np

from sparsecov._solvers import METHODS

SOLVERS = list(METHODS)


def correlation(p, n, seed=0, factors=2):
    draw = np.random.default_rng(seed)
    common = draw.standard_normal((n, factors)) @ draw.standard_normal((factors, p))
    return np.atleast_2d(np.corrcoef((draw.standard_normal((n, p)) + 0.7 * common).T))


def chain(n, p, seed=0):
    """Gaussian rows with correlations 0.5^|i - j|."""
    rows = np.random.default_rng(seed).standard_normal((n, p))
    for j in range(1, p):
        rows[:, j] = 0.5 * rows[:, j - 1] + 0.75**0.5 * rows[:, j]
    return rows


def mask(p, share, seed=0):
    upper = np.triu(np.random.default_rng(seed).random((p, p)) < share, 1)
    return upper | upper.T


def penalty(p, rho, diagonal=True):
    R = np.broadcast_to(rho, (p, p)).astype(float)
    return R if diagonal else R - np.diag(R.diagonal())


def objective(S, R, X):
    return -np.linalg.slogdet(X)[1] + np.sum(S * X) + np.sum(R * np.abs(X))


def assert_valid(fit):
    """Promises 1 and 2, and a gap that means something."""
    X, W = np.asarray(fit.precision), np.asarray(fit.covariance)
    scale = np.sqrt(np.outer(X.diagonal(), X.diagonal()))
    assert np.array_equal(X, X.T)
    spectrum = np.linalg.eigvalsh(X / scale)
    assert spectrum[0] > 0
    error = np.abs((X / scale) @ (W * scale) - np.eye(len(X))).max()
    assert error <= 1e-13 * len(X) * spectrum[-1] / spectrum[0]
    assert 0 <= fit.gap < np.inf
    assert fit.precision_sparse.nnz == np.count_nonzero(X) == len(X) + 2 * len(fit.edges)


def assert_optimal(S, R, X, slack=1e-4):
    """The optimality conditions, on the scale of correlations."""
    W = np.linalg.inv(X)
    miss = np.where(X != 0, np.abs(W - S - R * np.sign(X)), np.abs(W - S) - R)
    assert (miss / np.sqrt(np.outer(W.diagonal(), W.diagonal()))).max() <= slack


def by_cvxpy(S, R, zeros=None, eig_bounds=None, cov_bounds=None, equal_edges=(), transform=None):
    import cvxpy as cp

    X, identity = cp.Variable(S.shape, symmetric=True), np.eye(len(S))
    low, high = S - R, S + R
    if cov_bounds is not None:
        low, high = np.maximum(low, cov_bounds[0]), np.minimum(high, cov_bounds[1])
    cost = cp.sum(cp.maximum(cp.multiply(low, X), cp.multiply(high, X))) - cp.log_det(X)
    if transform is not None:
        cost += transform[2] * cp.sum(cp.abs(transform[0].T @ X @ transform[1]))
    limits = [X[pair] == 0 for pair in zeros or ()]
    limits += [X[pair] == X[group[0]] for group in equal_edges for pair in group[1:]]
    if eig_bounds is not None:
        limits += [X >> eig_bounds[0] * identity, X << eig_bounds[1] * identity]
    value = cp.Problem(cp.Minimize(cost), limits).solve(solver="CLARABEL")
    return value, X.value


def python(code, **options):
    """Run code in a new interpreter, and return what it printed."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout
