"""The benchmarks' inputs. The real ones come from R's packages and are not bundled."""

import functools
import importlib.metadata
from typing import Any

import numpy as np
import pandas as pd

from sparsecov import simulate
from sparsecov._types import Array
from sparsecov.rbridge import _session


def in_r(code: str, *values: Any) -> Any:
    return _session.from_r(_session.function(code)(*map(_session.to_r, values)))


@functools.cache
def stocks() -> Array:
    """1,257 daily log returns of 452 stocks."""
    return in_r(
        "function() { data(stockdata, package = 'huge'); diff(log(unname(stockdata$data))) }"
    )


@functools.cache
def probes(count: int | None = None) -> Array:
    """Expression in 128 leukaemia samples: the probes of highest variance, or all 12,625."""
    if count is not None:
        return probes()[:, np.argsort(-probes().var(axis=0))[:count]]
    return in_r("function() { data(ALL, package = 'ALL'); t(unname(ALL@assayData$exprs)) }")


def cell_types() -> Array:
    return in_r("function() { data(ALL, package = 'ALL'); substr(ALL@phenoData@data$BT, 1, 1) }")


def gender() -> Array:
    """Of bfi's complete rows."""
    return in_r("function() psych::bfi$gender[complete.cases(psych::bfi[1:25])]")


def sectors() -> Array:
    code = """function() {
      data(stockdata, package = "huge")
      as.integer(factor(stockdata$info[, 2]))
    }"""
    return np.array(in_r(code))


def e_coli() -> tuple[Array, Array]:
    """Log expression of the 500 genes of highest variance in 278 samples, and their operons."""
    folder = importlib.metadata.distribution("pymodulon").locate_file("pymodulon/data/ecoli")
    table = pd.read_csv(f"{folder}/log_tpm.csv", index_col=0).T
    genes = table.var().nlargest(500).index
    operons = pd.read_csv(f"{folder}/gene_table.csv", index_col=0).operon[genes]
    return table[genes].to_numpy(), pd.factorize(operons)[0]


def bfi() -> Array:
    return in_r("function() unname(as.matrix(na.omit(psych::bfi[1:25])))")


def spi() -> Array:
    return in_r("function() unname(as.matrix(psychTools::spi[11:145]))")


def correlation(rows: Array) -> Array:
    S = np.corrcoef(rows.T)
    return (S + S.T) / 2


def seven_cases() -> list[tuple[str, Array, float]]:
    dense = correlation(simulate.dalal_rajaratnam(1000, 3).truth.sample(1200, seed=1))
    return [
        *(("stocks, p = 452", correlation(stocks()), rho) for rho in (0.3, 0.05)),
        *(("ALL, p = 700", correlation(probes(700)), rho) for rho in (0.4, 0.1, 0.03)),
        ("ALL, p = 2000", correlation(probes(2000)), 0.3),
        ("simulated, p = 1000", dense, 0.02),
    ]
