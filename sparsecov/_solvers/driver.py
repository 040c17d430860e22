"""Solving a whole problem: screen, scale, run each block, and put the answers together."""

import functools
import math
from collections.abc import Set
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, NoSolutionError, UnboundedError, listing
from .._problem import screening
from .._problem.problem import Problem, Scaling, as_given, one_number, under_ceiling, unit_diagonal
from .._problem.sparse import NO_INDEX, Symmetric
from .._problem.spectrum import Spectrum
from .._runtime import lapack, memory
from .._runtime.workers import ALONE, Workers
from .._steps.protocol import Settings, Start
from .._types import Array
from . import METHODS, large, workspace
from .run import BlockSolution, run
from .solution import Solution
from .warm import Dual, Warm

_ALONE_FROM = 600  # variables; a block this large gets all the threads to itself
_ALIKE = 4.0  # variances within this ratio lose little by sharing one scale factor


class _Solved(NamedTuple):
    members: Array
    factor: Array
    outcome: BlockSolution


def check_solver(problem: Problem, solver: str, also: Set[str] = frozenset()) -> None:
    if solver == "auto":
        return
    needs = problem.needs() | also
    if lacking := sorted(needs - METHODS[solver].takes):
        able = [name for name, method in METHODS.items() if needs <= method.takes]
        raise InputError(
            f"The solver {solver!r} cannot take {' or '.join(lacking)}. "
            f"These can: {listing(able, 99)}."
        )


def solve_problem(
    problem: Problem, settings: Settings, warm: Warm | None = None, workers: Workers = ALONE
) -> tuple[Solution, Warm]:
    """Return the solution, and what a nearby problem can start from."""
    small = warm is None and problem.rho > 0 and workspace.suits(problem, settings)
    if small and (quick := workspace.solve(problem, settings)) is not None:
        return quick, Warm(quick.X, problem.rho)
    if problem.constraints.eig_bounds is not None and settings.solver == "auto":
        free = _if_bounds_are_idle(problem, settings, warm, workers)
        if free is not None:
            return free
    if settings.paper or problem.constraints.transform is not None:
        isolated = NO_INDEX
        blocks = [np.arange(problem.size)]
    else:
        isolated, blocks = screening.split(problem.components())
    solved = []
    while blocks and large.suits(problem, blocks[0], settings):
        sparse = large.solve(problem, blocks[0], settings, warm, workers)
        if sparse is None:
            break
        solved.append(_Solved(blocks.pop(0), *sparse))
    if blocks:
        memory.require(
            METHODS[settings.solver].matrices + 2 * (not problem.uniform),
            len(blocks[0]),
            f"The largest connected component at rho = {problem.rho:.4g}",
            "Raise rho, which splits the graph, or use fewer variables.",
        )
    solved += _solve_blocks(problem, blocks, settings, warm, workers)
    solution = _assemble(problem, isolated, solved, settings)
    if problem.constraints.cov_bounds is not None and solution.converged:
        _check_zeros_against_bounds(problem, solution.X, settings.tol)
    duals = tuple(
        Dual(members, factor, *out.pair[1:]) for members, factor, out in solved if out.pair
    )
    return solution, Warm(solution.X, problem.rho, duals)


def _solve_blocks(
    problem: Problem, blocks: list[Array], settings: Settings, warm: Warm | None, workers: Workers
) -> list[_Solved]:
    """Scale and solve each block, side by side where there are cores for that."""

    def pose(members: Array) -> tuple[Array, tuple[Any, Start]]:
        block, factor = problem.block(members, _scaling(problem, members, settings))
        start = warm.start(block, members, factor, problem.rho) if warm else Start.cold(block)
        return factor, (block, start)

    # The largest block takes all the threads if the others could not keep the rest busy.
    solved: list[_Solved] = []
    work = [len(members) ** 3 for members in blocks]
    while len(solved) < len(blocks):
        members, rest = blocks[len(solved)], work[len(solved) :]
        if len(rest) > 1 and (len(members) < _ALONE_FROM or 2 * rest[0] < sum(rest[1:])):
            break
        factor, (block, start) = pose(members)
        solved.append(_Solved(members, factor, run(block, start, settings)))
    if left := blocks[len(solved) :]:
        factors, tasks = zip(*map(pose, left))
        alone = replace(settings, threads=1)
        outcomes = workers.map(_run_task, alone, tasks, size=len(left[1]))
        solved += map(_Solved, left, factors, outcomes)
    return solved


def _run_task(settings: Settings, task: tuple[Any, Start]) -> BlockSolution:
    return run(*task, settings)


def _scaling(problem: Problem, members: Array, settings: Settings) -> Scaling:
    if settings.paper and settings.solver != "bcd":
        return as_given
    if problem.constraints.eig_bounds is None:
        return unit_diagonal
    variances = problem.diagonal(members) * problem.units[members] ** 2
    unlike = variances.max() > _ALIKE * variances.min()
    if settings.solver == "gama" or (settings.solver == "auto" and unlike):
        return functools.partial(under_ceiling, problem.constraints.eig_bounds[1])
    return one_number


def _assemble(
    problem: Problem, isolated: Array, solved: list[_Solved], settings: Settings
) -> Solution:
    """Put the blocks' solutions and the isolated variables together, in the problem's units."""
    parts, history = [], []
    objective = log_det = gap = 0.0
    for number, (members, factor, outcome) in enumerate(solved):
        assert outcome.primal is not None
        shift = 2 * float(np.log(factor).sum())
        parts.append((members, outcome.primal.X.scaled(factor)))
        objective += outcome.primal.objective - shift
        log_det += outcome.primal.log_det + shift
        gap += outcome.gap
        for row in outcome.history:
            history.append({"block": number} | row | {"objective": row["objective"] - shift})
    in_blocks = objective
    if len(isolated):
        variances, x = _isolated(problem, isolated)
        parts.append((isolated, Symmetric(x)))
        logs = float(np.log(x).sum())
        objective = objective + float(variances @ x) - logs
        log_det = log_det + logs
    if len(solved) == 1:  # the history can then speak of the whole problem
        rest = objective - in_blocks
        history = [row | {"objective": row["objective"] + rest} for row in history]
    return Solution(
        X=Symmetric.assemble(problem.size, parts),
        objective=objective,
        log_det=log_det,
        gap=gap,
        converged=gap <= settings.tol * problem.size,
        n_iter=max([outcome.n_iter for _, _, outcome in solved], default=0),
        solver=solved[0].outcome.solver if solved else settings.solver,
        history=history,
    )


def _isolated(problem: Problem, isolated: Array) -> tuple[Array, Array]:
    """Return the variances of variables with no edge, and their precisions in closed form."""
    variances = problem.diagonal(isolated)
    low, high = problem.constraints.eig_bounds or (0.0, math.inf)
    if high == math.inf and (variances <= 0).any():
        names = [problem.names[i] for i in isolated[variances <= 0]]
        raise UnboundedError(
            f"The problem is unbounded: the variance of {listing(names)} is not positive, and "
            "nothing makes up for it. Leave it out, or penalise the diagonal."
        )
    squares = problem.units[isolated] ** 2
    return variances, np.maximum(1 / np.maximum(variances, 1 / (high * squares)), low * squares)


def _if_bounds_are_idle(
    problem: Problem, settings: Settings, warm: Warm | None, workers: Workers
) -> tuple[Solution, Warm] | None:
    """Return the solution without eigenvalue bounds if it obeys them, as it is far cheaper."""
    assert problem.constraints.eig_bounds is not None
    low, high = problem.constraints.eig_bounds
    free = replace(problem, constraints=replace(problem.constraints, eig_bounds=None))
    try:
        solution, after = solve_problem(free, settings, warm, workers)
    except NoSolutionError:
        return None
    X = solution.X.scaled(1 / problem.units)
    if X.diagonal.min() < low or X.diagonal.max() > high:
        return None
    for members in screening.split(screening.components(problem.size, X.rows, X.cols))[1]:
        if not Spectrum(low, high, np.ones(len(members))).holds(X.within(members).dense()):
            return None
    return solution, after


def _outside_bounds(problem: Problem, X: Symmetric, tol: float, where: Array) -> str | None:
    """Describe the covariance entry that lies furthest outside cov_bounds; None if none does."""
    assert problem.constraints.cov_bounds is not None
    W = lapack.inverse(X.dense()) * np.outer(problem.units, problem.units)
    lower, upper = problem.constraints.cov_bounds
    excess = np.maximum(lower - W, W - upper) / np.sqrt(np.outer(W.diagonal(), W.diagonal()))
    i, j = np.unravel_index(np.argmax(np.where(where, excess, -np.inf)), excess.shape)
    if excess[i, j] <= 10 * math.sqrt(tol):
        return None
    pair = listing([problem.names[int(i)], problem.names[int(j)]])
    return f"the covariance of {pair} is {W[i, j]:.6g}, outside cov_bounds"


def _check_zeros_against_bounds(problem: Problem, X: Symmetric, tol: float) -> None:
    """Check cov_bounds at the known zeros, whose covariances the solver leaves free."""
    free = np.isinf(problem.box(np.arange(problem.size), np.ones(problem.size))[1].limits())
    if free.any() and (words := _outside_bounds(problem, X, tol, free)):
        raise NoSolutionError(
            f"The problem is infeasible: with no edge between them, {words}. "
            "Drop that zero or widen that bound."
        )


def broken_bounds(problem: Problem, solution: Solution, tol: float) -> list[str]:
    """Return a note if another constraint has moved the covariance out of cov_bounds."""
    if problem.constraints.cov_bounds is None or not solution.converged:
        return []
    others = problem.needs() & {"eig_bounds", "equal_edges", "transform"}
    if not others:
        return []
    words = _outside_bounds(problem, solution.X, tol, np.array(True))
    return [f"{' and '.join(sorted(others))} took precedence: {words}."] if words else []
