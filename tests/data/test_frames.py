import datetime
import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import assert_valid

import sparsecov


def noted(words, data, rho=0.1, **options):
    """The fit, given that it warns once of this and lists it."""
    with pytest.warns(sparsecov.DataWarning) as caught:
        fit = sparsecov.select(data, rho, **options)
    assert [str(warning.message) for warning in caught] == fit.notes
    assert sum(words in note for note in fit.notes) == 1
    assert words in fit.summary()
    assert caught[0].filename == __file__
    return fit


@pytest.mark.parametrize(
    "form",
    [
        lambda d: d.astype("Int64"),
        lambda d: d.astype("Float32"),
        lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
        lambda d: d.astype(object),
        lambda d: d.map(decimal.Decimal),
        lambda d: pl.DataFrame(d.to_dict("list")),
        lambda d: pl.DataFrame(d.to_dict("list")).lazy(),
        pa.Table.from_pandas,
        lambda d: d.to_dict("list"),
        lambda d: d.to_records(index=False),
        lambda d: d.to_numpy().tolist(),
        lambda d: d.to_numpy(np.uint8),
        lambda d: d.to_numpy(np.float16),
        lambda d: d.to_numpy(np.longdouble),
        lambda d: d.to_numpy().astype(">f8"),
        lambda d: np.asfortranarray(d),
        lambda d: d.to_numpy()[::-1],
        lambda d: np.ma.masked_array(d.to_numpy()),
    ],
)
def test_every_container_gives_the_same_covariance(marks, form):
    fit = sparsecov.select(form(marks), 0)
    np.testing.assert_allclose(fit.covariance, marks.cov(ddof=0), rtol=1e-10)


@pytest.mark.parametrize(
    "form",
    [
        lambda d: d.astype("Int64"),
        lambda d: d.astype("float64[pyarrow]"),
        pl.from_pandas,
        lambda d: np.ma.masked_array(d.fillna(1e9).to_numpy(), d.isna()),
        lambda d: d.astype(object).where(d.notna(), None).to_numpy().tolist(),
        lambda d: d.fillna(-(2**31)).astype("int32"),
        lambda d: d.astype(str).where(d.notna(), "N/A"),
    ],
)
def test_every_kind_of_missing_value_is_missing(marks, form):
    gappy = marks.astype(float)
    gappy.iloc[3, 1] = gappy.iloc[9, 4] = np.nan
    fit = noted("2 missing values", form(gappy), 0)
    sd = np.sqrt(np.diag(fit.covariance))
    np.testing.assert_allclose(fit.covariance / np.outer(sd, sd), gappy.corr(), atol=1e-10)


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ([f"s{k}" for k in range(120)], "labels"),
        ([f"{k}_at" for k in range(120)], "labels"),
        (pd.Categorical(["x", "y"] * 60), "labels"),
        (pd.date_range("2020", periods=120), "dates"),
        ([datetime.date(2020, 1, 1)] * 120, "dates"),
        (np.nan, "no values"),
        (7, "a constant"),
        ([0.3, 0.1 + 0.2] * 60, "a constant"),
    ],
)
def test_unusable_columns_are_left_out_by_name(table, column, words):
    fit = noted(f"'extra': it holds {words}", table.assign(extra=column)[["extra", *table]])
    pd.testing.assert_frame_equal(fit.precision, sparsecov.select(table, 0.1).precision)


def test_positions_still_refer_to_the_input_when_a_column_is_left_out(table):
    rows = np.column_stack([np.ones(120), table])
    fit = noted("Left out 0", rows, 0.1, zeros=[(1, 2), (0, 3)], weights=np.ones((7, 7)))
    assert fit.variables == [1, 2, 3, 4, 5, 6] and fit.precision[0, 1] == 0 != fit.precision[1, 2]
    assert fit.edges.target.max() == 6


@pytest.mark.parametrize("cell", ["<0.01", "12 mg", "oops", "1,5"])
@pytest.mark.parametrize("how_many", [1, 80])
def test_stray_text_among_numbers_is_an_error_that_names_the_cell(table, cell, how_many):
    data = table.astype({"c": object})
    data.loc[7 : 6 + how_many, "c"] = cell
    with pytest.raises(sparsecov.InputError, match=f"'c'.*row 7 is '{cell}'"):
        sparsecov.select(data)


def test_suspicious_tables_are_warned_of(table):
    noted("'id' only counts the rows", table.assign(id=range(1, 121)))
    noted("'twin' duplicates 'a'", table.assign(twin=table.a))
    noted("spreadsheet's dates", table.assign(day=range(43_000, 43_840, 7)))
    noted("square symmetric", table.corr())
    noted("rows with no values: 120", table.reindex(range(121)))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d.set_axis(list("aacdef"), axis=1), "unique.*'a'"),
        (lambda d: d.assign(b=d.b.mask(d.index == 4, np.inf)), "'b' is infinite in row 4"),
        (lambda d: d.head(2), "2 rows"),
        (lambda d: d.head(0), "0 rows"),
        (lambda d: d * 0, "No column"),
        (lambda d: d.assign(a=d.a * 1j), "complex"),
        (lambda d: d.assign(a=d.a * 1e200), "'a' is beyond the range"),
        (lambda d: np.zeros((3, 3, 3)), "3-dimensional"),
        (lambda d: [[1, 2], [3], [4, 5]], "differ in length"),
    ],
)
def test_impossible_tables_are_errors(table, change, words):
    with pytest.raises(sparsecov.InputError, match=words):
        sparsecov.select(change(table))


@pytest.mark.parametrize("rho", ["auto", "bic", "aic", "ttest", sparsecov.CV(3), 0.2])
@pytest.mark.parametrize("shape", [(50, 1), (50, 2), (3, 1), (3, 2), (3, 6)])
@pytest.mark.filterwarnings("ignore:.*has no minimum")
def test_the_smallest_tables_work(table, shape, rho):
    fit = sparsecov.select(table.iloc[: shape[0], : shape[1]], rho)
    assert_valid(fit)
    np.testing.assert_allclose(
        np.diag(fit.covariance), table.iloc[: shape[0], : shape[1]].var(ddof=0), rtol=1e-2
    )


@pytest.mark.parametrize("rho", ["auto", "bic", "cv"])
def test_units_and_offsets_do_not_matter(table, rho):
    expected = sparsecov.select(table, rho).partial_correlation
    for data in (table * np.geomspace(1e-8, 1e8, 6), table + 1e9):
        fit = sparsecov.select(data, rho)
        assert_valid(fit)
        pd.testing.assert_frame_equal(fit.partial_correlation, expected, atol=1e-6)


def test_the_data_are_not_changed(table):
    rows = table.to_numpy().copy()
    rows[0, 0] = np.nan
    before = rows.copy()
    for missing in ("pairwise", "em", "drop"):
        noted("1 missing value", rows, missing=missing)
    assert np.array_equal(rows, before, equal_nan=True)
