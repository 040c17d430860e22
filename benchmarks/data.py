"""The benchmarks' inputs. The real ones come from R's packages and are not bundled."""

import functools
import importlib.metadata
from typing import Any

import numpy as np
import pandas as pd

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


def e_coli(count: int = 500) -> Array:
    """Log expression of the genes of highest variance in 278 samples."""
    folder = importlib.metadata.distribution("pymodulon").locate_file("pymodulon/data/ecoli")
    table = pd.read_csv(f"{folder}/log_tpm.csv", index_col=0).T
    return table[table.var().nlargest(count).index].to_numpy()


def bfi() -> Array:
    return in_r("function() unname(as.matrix(na.omit(psych::bfi[1:25])))")


def bfi_by_gender() -> pd.DataFrame:
    """All rows, with their missing values."""
    rows = in_r("function() unname(data.matrix(psych::bfi[1:26]) + 0)")
    return pd.DataFrame(rows, columns=[*(t + k for t in "ACENO" for k in "12345"), "gender"])


def spi() -> Array:
    return in_r("function() unname(as.matrix(psychTools::spi[11:145]))")


def correlation(rows: Array) -> Array:
    S = np.corrcoef(rows.T)
    return (S + S.T) / 2


def six_cases() -> list[tuple[str, Array, float]]:
    """The quick ones first."""
    returns, expression = correlation(stocks()), correlation(probes(700))
    return [
        ("spi, p = 135", correlation(spi()), 0.03),
        ("stocks, p = 452", returns, 0.3),
        ("ALL, p = 700", expression, 0.4),
        ("stocks, p = 452", returns, 0.05),
        ("ALL, p = 700", expression, 0.1),
        ("ALL, p = 2000", correlation(probes(2000)), 0.3),
    ]


def single_cells() -> Array:
    """Log expression of HSMM's 26,531 varying genes in 271 cells."""
    code = """function() {
      data(HSMM_expr_matrix, package = 'HSMMSingleCell')
      t(unname(HSMM_expr_matrix))
    }"""
    rows = np.log1p(in_r(code))
    return rows[:, rows.std(axis=0) > 0]


def taxa(count: int) -> Array:
    """Centred log-ratios, after adding 1, of mouseData's commonest taxa in 139 samples."""
    code = """function() {
      data(mouseData, package = 'metagenomeSeq')
      t(unname(mouseData@assayData$counts))
    }"""
    counts = in_r(code)
    logs = np.log1p(counts[:, np.argsort(-(counts > 0).sum(axis=0), kind="stable")[:count]])
    return logs - logs.mean(axis=1, keepdims=True)


def chain(p: int, n: int) -> Array:
    """Neighbours correlate 0.5."""
    rows = np.random.default_rng(0).standard_normal((p, n))
    for j in range(1, p):
        rows[j] = 0.5 * rows[j - 1] + 0.75**0.5 * rows[j]
    return np.ascontiguousarray(rows.T)


def grid(side: int, n: int) -> Array:
    """A square grid, joined at its ends, whose neighbours have the partial correlation 0.24."""
    waves, random = np.cos(2 * np.pi * np.arange(side) / side), np.random.default_rng(0)
    scale = (1 - 0.48 * np.add.outer(waves, waves)) ** -0.5
    return np.array(
        [
            np.fft.ifft2(np.fft.fft2(random.standard_normal(scale.shape)) * scale).real.ravel()
            for _ in range(n)
        ]
    )
