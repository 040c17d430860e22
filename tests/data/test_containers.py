"""Every container gives the same fit, whether it is loaded whole or summed by blocks."""

import warnings

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import sparsecov
from sparsecov._files import blocks

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
R_NA = -(2**31)


def counts(missing):
    logs = sparsecov.simulate.chain(6).sample(3000, 0)
    rows = np.random.default_rng(0).poisson(np.exp(logs - 1)).astype(np.int32)
    if missing:
        rows[::50, 2] = R_NA
    return rows


def cells(matrix):
    names = pd.DataFrame(index=[f"g{k}" for k in range(6)])
    return anndata.AnnData(matrix, pd.DataFrame(index=np.arange(3000).astype(str)), names)


def h5ad(form):
    def written(rows, folder):
        cells(form(rows)).write_h5ad(folder / "t.h5ad")
        return folder / "t.h5ad"

    return written


def unsorted_columns(rows):
    matrix = sparse.csc_matrix(rows)
    for part in (matrix.data, matrix.indices):
        part[: matrix.indptr[1]] = part[: matrix.indptr[1]][::-1].copy()
    return matrix


def renamed(rows, folder):
    backed = anndata.read_h5ad(h5ad(sparse.csr_matrix)(rows, folder), backed="r")
    backed.var_names = list("uvwxyz")
    return backed


def parquet(rows, folder):
    pd.DataFrame(rows, columns=range(1, 7)).to_parquet(folder / "t.parquet", row_group_size=700)
    return folder / "t.parquet"


def partitioned(rows, folder):
    table = pd.DataFrame(rows).add_prefix("v").assign(part=np.arange(3000) // 1000)
    table.to_parquet(folder / "t", partition_cols=["part"])
    return folder / "t"


CONTAINERS = {
    "sparse": lambda rows, folder: sparse.csr_array(rows),
    "AnnData": lambda rows, folder: cells(sparse.csc_matrix(rows)),
    "dense file": h5ad(np.asarray),
    "rows file": h5ad(sparse.csr_matrix),
    "columns file": h5ad(sparse.csc_matrix),
    "unsorted columns file": h5ad(unsorted_columns),
    "backed and renamed": renamed,
    "numbered Parquet": parquet,
    "Parquet folder": partitioned,
}


@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize("container", CONTAINERS)
def test_both_routes_give_one_fit(container, missing, tmp_path, monkeypatch):
    rows = counts(missing)
    data = CONTAINERS[container](rows, tmp_path)
    with monkeypatch.context() as patch:
        for name, value in (("TALL_FROM", 1000), ("_CELLS", 2400), ("_STRIPE", 1500)):
            patch.setattr(blocks, name, value)
        before = list(warnings.filters)
        summed = sparsecov.select(data, 0.02, n_jobs=2)
        assert [each for each in warnings.filters if each not in before and not each[1]] == []
    whole = sparsecov.select(data, 0.02)
    assert "by blocks" in summed.summary() and "by blocks" not in whole.summary()
    assert summed.variables == whole.variables and summed.n == whole.n
    expected = pd.DataFrame(rows).mask(rows == R_NA).corr()
    for fit in (summed, whole):
        S = np.asarray(fit.sample_covariance)
        np.testing.assert_allclose(S / np.sqrt(np.outer(*[S.diagonal()] * 2)), expected, atol=1e-9)


def test_a_folder_without_parquet_says_so(tmp_path):
    with pytest.raises(sparsecov.InputError, match="folder with no Parquet"):
        sparsecov.select(tmp_path)
