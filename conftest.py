"""Fixtures for the tests, and for the examples in the docstrings."""

import os
import sys

import matplotlib
import pandas as pd
import pytest

import sparsecov
from sparsecov.rbridge import _session

matplotlib.use("Agg")


def pytest_make_parametrize_id(val, argname):
    """Name a file's content by its argument and position, never by its bytes.

    Parallel workers must collect the same names, and bytes can hold the time they were made.
    """
    if isinstance(val, bytes) or (isinstance(val, str) and "\n" in val):
        return argname
    return None


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture(autouse=True)
def r_for_the_bridges_examples(request):
    """The examples in the docstrings of `sparsecov.rbridge` need R, as its tests do."""
    if request.node.name.startswith("sparsecov.rbridge."):
        request.getfixturevalue("r")


@pytest.fixture(scope="session")
def r():
    """Calls the R function whose code is given. Without R: a skip, or in CI a failure."""
    try:
        for package in ("glasso", "qgraph", "psych", "huge", "ALL", "reticulate", "knitr"):
            found = _session.function("function(x) nzchar(system.file(package = x))")
            if not found(_session.to_r(package))[0]:
                _session.require(package)
    except ImportError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))
    return lambda code, *values: _session.from_r(
        _session.function(code)(*map(_session.to_r, values))
    )


@pytest.fixture(scope="session")
def bfi(r):
    return r("function() psych::bfi[1:25]")


@pytest.fixture(scope="session")
def stocks(r):
    code = (
        "function() { utils::data(stockdata, package = 'huge'); diff(log(unname(stockdata$data))) }"
    )
    return r(code)


@pytest.fixture(scope="session")
def probes(r):
    """The 700 probes of highest variance in the ALL study."""
    rows = r("function() { utils::data(ALL, package = 'ALL'); t(unname(ALL@assayData$exprs)) }")
    return rows[:, (-rows.var(axis=0)).argsort()[:700]]


@pytest.fixture
def marks():
    return sparsecov.datasets.marks()


@pytest.fixture
def table():
    return pd.DataFrame(sparsecov.simulate.chain(6).sample(120, seed=1), columns=list("abcdef"))
