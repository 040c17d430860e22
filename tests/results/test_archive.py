import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sparsecov


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
@pytest.mark.parametrize(
    "make",
    [
        lambda d: sparsecov.select(d.assign(name="x"), "bic", history=True),
        lambda d: sparsecov.select(d.mask(d > 2), 0.1, missing="em"),
        lambda d: sparsecov.select(
            d.set_axis(pd.MultiIndex.from_product([["u", "v"], [1, 2, 3]]), axis=1)
        ),
        lambda d: sparsecov.select(d.set_axis(pd.date_range("2020", periods=6), axis=1)),
        lambda d: sparsecov.solve(d.cov().to_numpy(), np.full((6, 6), 0.1)),
    ],
)
def test_a_saved_fit_comes_back_whole(table, tmp_path, make):
    fit = make(table)
    fit.save(tmp_path / "fit")
    back = sparsecov.load(tmp_path / "fit")
    assert back.to_dict() == fit.to_dict() and back.summary() == fit.summary()
    assert back.variables == fit.variables
    assert np.array_equal(back.sample_covariance, fit.sample_covariance)
    assert [file.name for file in tmp_path.iterdir()] == ["fit"]


def test_a_file_of_format_1_still_opens(marks):
    fit = sparsecov.load(Path(__file__).with_name("format-1.sparsecov"))
    assert (round(fit.rho, 6), fit.n, fit.variables) == (0.209603, 88, list(marks))
    assert (
        sparsecov.certify(
            marks.corr(),
            fit.rho,
            fit.precision * np.outer(*[marks.std(ddof=0)] * 2),
            penalize_diagonal=False,
        ).gap
        < 1e-7
    )
    assert (
        "t-test" in fit.summary() and len(fit.history) == fit.n_iter and len(fit.inference()) == 10
    )
    assert fit.notes == ["Left out 'name': it holds labels."]


def test_a_damaged_or_newer_file_is_a_clear_error(marks, tmp_path):
    file = tmp_path / "fit"
    sparsecov.select(marks, 0.1).save(file)
    content = file.read_bytes()
    flipped = bytearray(content)
    flipped[content.index(b"values.npy") + 180] ^= 1
    for broken in (b"", content[: len(content) // 2], content[:-5], flipped):
        file.write_bytes(broken)
        with pytest.raises(sparsecov.InputError, match="truncated, damaged"):
            sparsecov.load(file)
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("fit.json", json.dumps({"format": "sparsecov-fit", "version": 3}))
    with pytest.raises(sparsecov.InputError, match="newer"):
        sparsecov.load(file)


def test_format_2_files_of_factors_and_groups_open():
    latent, joint = (
        sparsecov.load(Path(__file__).with_name(f"format-2-{name}.sparsecov"))
        for name in ("latent", "joint")
    )
    assert latent.loadings.iloc[:, 0].round(1).tolist() == [10.0, 8.5, 8.9, 11.5, 12.6]
    assert len(latent.checks) == 7 and latent.n == 88
    assert list(joint.fits) == ["odd", "even"] and joint.edges.odd[0] == pytest.approx(
        0.45, abs=0.005
    )


def results(table):
    a, b = table[:60], table[60:]
    series = table.rolling(2, min_periods=1).mean()
    temporal = sparsecov.select_temporal(series, 0.1, 0.05, lags=2)
    return {
        "bootstrap": sparsecov.bootstrap(table, 0.1, draws=6),
        "stability": sparsecov.stability(table, 0.1, draws=200),
        "comparison": sparsecov.compare(a, b, 0.1, 9, communities=[1, 1, 1, 2, 2, 2]),
        "neighbourhoods": sparsecov.neighbourhoods(table, 0.1),
        "temporal": temporal,
        "temporal-bootstrap": sparsecov.bootstrap(temporal, draws=4),
    }


def assert_alike(back, result):
    assert type(back) is type(result)
    for name in [name for name in dir(result) if not name.startswith("_")]:
        both = getattr(back, name), getattr(result, name)
        for new, old in zip(*both) if name == "communities" else [both]:
            if isinstance(old, pd.DataFrame | pd.Series):
                pd.testing.assert_frame_equal(pd.DataFrame(new), pd.DataFrame(old))
            elif isinstance(old, sparsecov.Fit | dict):
                assert repr(new) == repr(old)
            elif hasattr(old, "toarray"):
                assert (new != old).nnz == 0
            elif not callable(old):
                assert new == old


@pytest.mark.parametrize("labels", [list("abcdef"), [3, 1, 4, 5, 9, 2], ["<b>", "=a", *"cdef"]])
def test_every_result_is_saved_whole_and_shows_in_a_notebook(table, tmp_path, labels):
    for name, result in results(table.set_axis(labels, axis=1)).items():
        result.save(tmp_path / name)
        back = sparsecov.load(tmp_path / name)
        assert_alike(back, result)
        assert back._repr_html_() == result._repr_html_() and "<b>" not in back._repr_html_()
        assert sparsecov.citation(back) == sparsecov.citation(result)
        if name == "bootstrap":
            pd.testing.assert_frame_equal(back.differences(), result.differences())


@pytest.mark.parametrize("name", ["bootstrap", "stability", "comparison", "temporal"])
def test_the_files_of_format_3_still_open(table, name):
    back = sparsecov.load(Path(__file__).with_name(f"format-3-{name}.sparsecov"))
    field = {"stability": "correlations", "temporal": "temporal"}.get(name, "edges")
    fresh = getattr(results(table)[name], field)
    pd.testing.assert_frame_equal(getattr(back, field), fresh, atol=1e-3, check_dtype=False)
