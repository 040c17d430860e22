"""Other packages on the problem with a penalised diagonal, each in a process with a time cap."""

import contextlib
import functools
import io
import multiprocessing
import os
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sparsecov import rbridge
from sparsecov._types import Array

from .data import in_r

CAP = 20  # seconds for one run
TOLERANCES = [10.0**-k for k in range(1, 10)]
Result = tuple[Array, float]


def _timed(call: Callable[[], Array]) -> Result:
    began = time.perf_counter()
    return call(), time.perf_counter() - began


def glasso(S: Array, rho: float, tol: float) -> Result:
    result = rbridge.glasso(S, rho, thr=tol)
    return result.precision, result.seconds


def _in_r(call: str, S: Array, rho: float, tol: float) -> Result:
    code = f"""function(S, rho, tol) {{
      began <- Sys.time()
      X <- {call}
      list(as.matrix(X), as.double(Sys.time() - began, units = "secs"))
    }}"""
    return tuple(in_r(code, S, rho, tol))


# huge has no tolerance to set. Its wrapper collects R's garbage, which is not its solver's cost.
_HUGE = """{
  quiet <- huge::huge.glasso
  environment(quiet) <- list2env(list(gc = function(...) NULL), parent = environment(quiet))
  quiet(S, rho, verbose = FALSE)$icov[[1]]
}"""
_IN_R = {
    "glassoFast": "glassoFast::glassoFast(S, rho, thr = tol)$wi",
    "QUIC": "QUIC::QUIC(S, rho, tol = tol, msg = 0)$X",
    "huge": _HUGE,
}


def installed(package: str) -> bool:
    return bool(in_r("function(name) nzchar(system.file(package = name))", package))


# These three leave the diagonal unpenalised, so its penalty is added to S.
def scikit_learn(S: Array, rho: float, tol: float) -> Result:
    from sklearn.covariance import graphical_lasso

    options = {"tol": tol, "enet_tol": tol / 1000, "max_iter": 1000}
    return _timed(lambda: graphical_lasso(S + rho * np.eye(len(S)), rho, **options)[1])


def gglasso(S: Array, rho: float, tol: float) -> Result:
    from gglasso.solver.single_admm_solver import block_SGL

    identity, options = np.eye(len(S)), {"tol": tol / 1e6, "rtol": tol, "max_iter": 10_000}
    return _timed(lambda: block_SGL(S + rho * identity, rho, identity, **options)["Theta"])


def skglm(S: Array, rho: float, tol: float) -> Result:
    from skglm.covariance import GraphicalLasso

    model = GraphicalLasso(alpha=rho, tol=10 * tol, inner_tol=tol / 100, max_iter=1000)
    return _timed(lambda: model.fit(S + rho * np.eye(len(S)), mode="precomputed").precision_)


def huge_2(S: Array, rho: float, tol: float) -> Result:
    """It has no tolerance to set."""
    import pyhuge

    def solve() -> Array:
        X = pyhuge.huge_glasso(S, lambda_=[rho], input_type="covariance", verbose=False).icov[0]
        return X.toarray() if hasattr(X, "toarray") else X

    return _timed(solve)


PEERS = {
    "glasso": glasso,
    **{name: functools.partial(_in_r, call) for name, call in _IN_R.items()},
    "huge 2": huge_2,
    "scikit-learn": scikit_learn,
    "GGLasso": gglasso,
    "skglm": skglm,
}


def _serve(name: str, S: Array, rho: float, pipe: Any) -> None:
    warnings.simplefilter("ignore")
    with contextlib.redirect_stdout(io.StringIO()), threadpool_limits(1):
        PEERS[name](np.eye(20) / 2 + 0.5, 0.1, 1e-3)  # loads and compiles
        pipe.send("ready")
        while True:
            try:
                pipe.send(PEERS[name](S, rho, pipe.recv()))
            except (ArithmeticError, ValueError, RuntimeError) as error:
                pipe.send(type(error).__name__)


def race(
    name: str, S: Array, rho: float, target: float, between: Callable[[], None]
) -> tuple[float | None, str]:
    """The seconds at the loosest tolerance that reaches the target objective, and words for it.

    A run that the cap stops counts as the cap, and a failure as None. `between` is called before
    each run, so that our own runs meet the same state of the machine.
    """
    if name in _IN_R and not installed(name):
        return None, "not installed"
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
    context = multiprocessing.get_context("spawn")
    pipe, theirs = context.Pipe()
    child = context.Process(target=_serve, args=(name, S, rho, theirs))
    child.start()
    theirs.close()
    try:
        pipe.recv()
        for tol in TOLERANCES[: 1 if name.startswith("huge") else None]:
            between()
            pipe.send(tol)
            if not pipe.poll(CAP + 1):
                return CAP, f"over {CAP}"
            if isinstance(result := pipe.recv(), str):
                failure = f"fails ({result})"
                continue
            X = (result[0] + result[0].T) / 2
            definite = np.isfinite(X).all() and np.linalg.eigvalsh(X)[0] > 0
            if definite and np.sum(S * X + rho * np.abs(X)) - np.linalg.slogdet(X)[1] <= target:
                if result[1] < 1:  # the least of three, as short runs are noisy
                    for _ in range(2):
                        between()
                        pipe.send(tol)
                        result = (X, min(result[1], pipe.recv()[1]))
                return result[1], f"{result[1]:.3g}" + f" ({tol:g})" * (not name.startswith("huge"))
            failure = f"inaccurate after {result[1]:.3g}"
        return None, failure
    except EOFError:
        return None, "crashes"
    finally:
        child.kill()
