"""The compiled loops against NumPy, at the sizes where their padding and batches end."""

import numpy as np
import pytest
from support import correlation

import sparsecov
from sparsecov._native import columns
from sparsecov._problem import certificate
from sparsecov._problem.block import Block
from sparsecov._problem.moments import symmetrised
from sparsecov._problem.penalties.lasso import Uniform
from sparsecov._problem.sparse import Symmetric
from sparsecov._runtime import memory
from sparsecov._solvers.workspace import Workspace
from sparsecov._steps.protocol import Settings, Start
from sparsecov._steps.sweeps import Sweeps


def plain_sweep(S, W, rho):
    """Each column's lasso in turn, by coordinate descent on its dual."""
    for j in range(len(S)):
        rest = np.arange(len(S)) != j
        A, w, s = np.linalg.inv(W[np.ix_(rest, rest)]), W[j, rest], S[j, rest]
        moved = 1.0
        while moved > 1e-11:
            before = w.copy()
            for i in range(len(w)):
                w[i] = min(max(w[i] - A[i] @ w / A[i, i], s[i] - rho), s[i] + rho)
            moved = np.abs(w - before).max()
        W[j, rest] = W[rest, j] = w
    return W


@pytest.mark.parametrize("p", [2, 7, 8, 9, 16, 17, 31, 33, 50])
@pytest.mark.parametrize("threads", [1, 2])
def test_a_sweep_is_gauss_and_seidels(monkeypatch, p, threads):
    monkeypatch.setattr("sparsecov._steps.sweeps._THREADS_FROM", 2)  # threads work in batches
    S = correlation(p, 8 * p, p, factors=1)
    block = Block(S, Uniform(p, 0.05))
    start = Start.cold(block)
    expected = plain_sweep(S, start.dual(block), 0.05)
    for dtype, error in ((np.float64, 1e-9), (np.float32, 2e-5)):
        sweeps = Sweeps(block, start, dtype, threads)
        sweeps.sweep(0.0, 1.0, Settings())
        W = sweeps.W[: -columns.BATCH]
        assert np.abs(W[:p, :p] - expected).max() < error
        assert np.array_equal(W, W.T) and not W[p:].any()


@pytest.fixture
def sweeps_taken(monkeypatch):
    changes, sweep = [], Sweeps.sweep
    monkeypatch.setattr(
        Sweeps, "sweep", lambda *given: changes.append(sweep(*given)) or changes[-1]
    )
    return changes


def test_a_start_from_another_sample_does_not_break_down(sweeps_taken):
    draw = np.random.default_rng(0)
    rows = draw.standard_t(3, (400, 200)) + draw.standard_t(3, (400, 1)) * draw.standard_normal(200)
    start = sparsecov.solve(np.corrcoef(rows[:100].T), 0.05)
    assert sparsecov.solve(np.corrcoef(rows.T), 0.05, start=start, solver="bcd").converged
    assert np.isfinite(sweeps_taken).all()


def test_a_small_problem_beyond_float32_goes_on_in_float64():
    S = correlation(70, 300)
    solution, _ = Workspace(S, np.ones((1, 70)), np.ones(70), single=True).solve(0.05, 1e-14)
    assert solution.gap <= 70e-14


@pytest.mark.parametrize("p", [1, 5, 8, 13, 32, 33, 71])
def test_symmetrising_sees_every_cell(p):
    S = 4 * correlation(p, 3 * p + 3)
    S = (S + S.T) / 2
    for i, j in {(0, p - 1), (p - 1, 0), (p // 2, p // 3), (p - 1, p // 2)}:
        A = S.copy()
        A[i, j] += 1e-3
        found, asymmetry = symmetrised(A)
        assert np.array_equal(found, (A + A.T) / 2)
        assert asymmetry == pytest.approx(2.5e-4 * (i != j))
        for bad in (np.nan, np.inf):
            A[i, j] = bad
            assert not np.isfinite(symmetrised(A)[1])


@pytest.mark.parametrize("share", [0.0, 0.01, 0.05, 0.3, 1.0])
def test_the_log_determinant_of_a_sparse_precision(share):
    draw, p = np.random.default_rng(0), 150
    busy = draw.random(p)
    A = np.triu(draw.standard_normal((p, p)) * (draw.random((p, p)) < 3 * share * busy**2), 1)
    A += A.T - (np.linalg.eigvalsh(A + A.T)[0] - 0.01) * np.eye(p)
    block = Block(np.eye(p), Uniform(p, 0.1))
    found = certificate.primal(block, Symmetric.from_dense(A))
    assert found.log_det == pytest.approx(np.linalg.slogdet(A)[1], abs=1e-9)
    assert certificate.primal(block, Symmetric.from_dense(A - 0.02 * np.eye(p))).objective == np.inf
    for k in (busy.argmin(), busy.argmax()):
        B = A.copy()
        B[k, k] = -1.0
        assert certificate.primal(block, Symmetric.from_dense(B)).objective == np.inf


@pytest.mark.parametrize(("rows", "unit"), [(100, 64), (400, 2**21)])
def test_matrices_start_on_a_line_or_a_huge_page(rows, unit):
    matrix = memory.empty(rows, rows)
    assert matrix.ctypes.data % unit == 0 and matrix.shape == (rows, rows)
    assert matrix.flags.c_contiguous and matrix.flags.writeable
