"""Tall tables, which are summed by blocks, against the same rows held whole."""

import tracemalloc

import anndata
import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import sparsecov
from benchmarks.tall import counts
from sparsecov._cli import main
from sparsecov._files import blocks

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "TALL_FROM", 10_000)
    monkeypatch.setattr(blocks, "_CELLS", 30_000)


@pytest.fixture
def X():
    return counts(10_000, 20)


def named(X):
    return pd.DataFrame(X.toarray().astype(float)).add_prefix("g")


def sources(X, folder):
    X = sparse.csr_matrix(X)  # anndata 0.10 takes no sparse arrays
    data = anndata.AnnData(X, var=pd.DataFrame(index=named(X).columns))
    data.write_h5ad(folder / "csr.h5ad")
    yield from (data, folder / "csr.h5ad", anndata.read_h5ad(folder / "csr.h5ad", backed="r"))
    for name, matrix in (("csc", X.tocsc()), ("dense", X.toarray())):
        anndata.AnnData(matrix, var=data.var).write_h5ad(folder / f"{name}.h5ad")
        yield folder / f"{name}.h5ad"
    frame = named(X).set_axis(np.arange(X.shape[0]) ** 2).assign(label="x")
    frame.to_parquet(folder / "t.parquet", row_group_size=3000)
    yield str(folder / "t.parquet")


@pytest.mark.parametrize("standardize", [True, False])
def test_every_source_gives_the_fit_of_the_dense_table(X, tmp_path, standardize):
    whole = sparsecov.select(named(X), "bic", standardize=standardize)
    for source in (*sources(X, tmp_path), X, X.tocoo(), sparse.csc_matrix(X)):
        fit = sparsecov.select(source, "bic", standardize=standardize)
        assert "by blocks" in fit._details.correlation and fit.n == 10_000
        assert fit.variables in (whole.variables, list(range(20)))
        assert np.allclose(fit.sample_covariance, whole.sample_covariance, rtol=1e-9, atol=1e-13)
        assert fit.rho == pytest.approx(whole.rho) and len(fit.edges) == len(whole.edges)


@pytest.mark.parametrize("correlation", ["pearson", "npn"])
def test_the_default_and_its_tests_allow_for_the_same_tails(X, correlation):
    X.data[::7] *= -1.5
    fit, whole = (sparsecov.select(x, correlation=correlation) for x in (X, X.toarray()))
    assert np.allclose(fit.partial_correlation, whole.partial_correlation, atol=1e-4)
    errors = [each.inference().std_error.mean() for each in (fit, whole)]
    assert errors[0] == pytest.approx(errors[1], rel=0.1) and len(fit.edges) == len(whole.edges) > 0
    shuffled = sparsecov.select(
        X[np.random.default_rng(0).permutation(10_000)], correlation=correlation
    )
    assert np.allclose(shuffled.checks.value, fit.checks.value, equal_nan=True, rtol=1e-4)


def test_the_plain_default_on_sparse_counts_is_that_of_the_dense_table(X):
    fit, whole = sparsecov.select(X), sparsecov.select(X.toarray())
    assert "normal scores" in fit._details.correlation and "by blocks" in fit._details.correlation
    assert "normal scores" in whole._details.correlation
    assert np.allclose(fit.partial_correlation, whole.partial_correlation, atol=1e-4)
    assert len(fit.edges) == len(whole.edges) > 0


def test_gaps_constants_and_large_means_in_a_file(tmp_path):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(sparsecov.simulate.chain(6).sample(6000), columns=list("abcdef"))
    frame = frame.mask(random.random(frame.shape) < 0.2).assign(one=1, a=frame.a + 1e8)
    frame.to_parquet(file := tmp_path / "t.parquet", row_group_size=1000)
    fit = sparsecov.select(file)
    whole = sparsecov.select(frame, correlation="pearson")
    assert fit.variables == list("abcdef") and fit.n == whole.n and "'one'" in fit.notes[0]
    assert np.allclose(fit.partial_correlation, whole.partial_correlation, atol=1e-4)
    with pytest.raises(sparsecov.InputError, match="missing values in 'b'"):
        sparsecov.select(file, missing="raise")
    frame.assign(c=frame.c.mask(frame.index == 4000, np.inf)).to_parquet(file)
    with pytest.raises(sparsecov.InputError, match="'c' has an infinite"):
        sparsecov.select(file)


def test_options_that_need_the_rows_still_get_them(X):
    for rho, options in (
        ("cv", {}),
        (0.1, {"covariates": [0]}),
        (0.1, {"correlation": "spearman"}),
    ):
        fit, whole = (sparsecov.select(x, rho, **options) for x in (X, X.toarray()))
        assert np.allclose(fit.precision, whole.precision)


def test_the_shell_and_other_workers_read_blocks_too(X, tmp_path, capsys):
    file = list(sources(X, tmp_path))[-1]
    assert main(["select", file, "--rho", "0.1"]) == 0 and "by blocks" in " ".join(
        capsys.readouterr().out.split()
    )
    distributed = pytest.importorskip("distributed")
    with (
        distributed.Client(n_workers=2, processes=False, dashboard_address=None),
        joblib.parallel_config("dask"),
    ):
        fit = sparsecov.select(file, 0.1)
    assert np.allclose(fit.precision, sparsecov.select(named(X), 0.1).precision, atol=1e-6)


def test_memory_hardly_grows_with_the_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "_CELLS", 1_000_000)
    peaks = []
    for n in (20_000, 20_000, 200_000):
        anndata.AnnData(sparse.csr_matrix(counts(n, 100))).write_h5ad(tmp_path / "t.h5ad")
        tracemalloc.start()
        sparsecov.select(tmp_path / "t.h5ad", 0.1, n_jobs=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]
