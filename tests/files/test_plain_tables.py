"""A rectangular table with one header is read as it stands."""

import os
import warnings
from pathlib import Path

import anndata
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse
from support import python

import sparsecov
from sparsecov._cli import main
from sparsecov._files import bulk

INPUTS = Path(__file__).with_name("inputs")


def read(file, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = sparsecov.read(INPUTS / file, **options)
    return frame, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("file", "options", "shape", "words"),
    [
        ("dropouts.csv", {}, (8, 5), ""),
        ("blank_line.csv", {}, (6, 5), ""),
        ("group_total.csv", {}, (6, 4), ""),
        ("group_average.csv", {}, (6, 4), ""),
        ("last_row_zero.csv", {}, (5, 3), "It was kept"),
        ("column_X.csv", {}, (6, 3), ""),
        ("multiselect.csv", {}, (5, 3), "decimal=','"),
        ("numeric_header.csv", {}, (5, 4), ""),
        ("multiline_note.csv", {}, (4, 3), ""),
        ("sample_GC.tsv", {"transpose": True}, (4, 3), "'GC' was kept"),
        ("gds.soft", {}, (5, 5), ""),
        ("spss_portable.por", {}, (30, 4), ""),
        ("sparse_matrix.rds", {}, (30, 3), ""),
        ("unnamed_list.rds", {"sheet": 2}, (30, 3), ""),
        ("two_tables.RData", {"sheet": "good"}, (30, 3), ""),
    ],
)
def test_nothing_is_dropped(file, options, shape, words):
    frame, said = read(file, **options)
    assert frame.shape == shape and (words in said if words else not said)


def test_the_cells_are_the_right_ones():
    assert list(read("column_X.csv")[0]) == ["X", "Y", "Z"]
    assert read("multiselect.csv")[0].race.tolist() == ["1,2", "3", "2,4", "1", "2"]
    assert list(read("numeric_header.csv")[0]) == ["sample", "101.07", "133.05", "180.06"]
    stain = read("levels_dash.csv", levels={"stain": ["-", "+", "++"]})[0].stain
    assert stain.cat.codes.tolist() == [0, 1, 2, 0, 1]
    assert read("gds.soft")[0].S3.tolist() == [1.2, 4.2, 2.2, 2.2, 4.2]
    assert read("sparse_matrix.rds")[0].equals(read("two_tables.RData", sheet="good")[0])


@pytest.mark.parametrize(
    ("file", "options", "words"),
    [
        ("first_row_below_limit.csv", {}, "'a'.*row 2 of the file is '<0.1'"),
        ("unnamed_list.rds", {}, "sheet .* '1', '2'"),
        ("two_tables.RData", {}, "sheet .* 'good', 'bad'"),
        ("two_tables.RData", {"sheet": "bad"}, "In 'bad'.*unique"),
    ],
)
def test_the_error_names_the_place(file, options, words):
    with pytest.raises(sparsecov.InputError, match=words):
        sparsecov.select(sparsecov.read(INPUTS / file, **options))


WORDS = [
    "total",
    "Total",
    "mean",
    "max",
    "X",
    "start",
    "#",
    "#4",
    "# of kids",
    "SD",
    "n",
    "-",
    "1,2 or 3",
]
NOTES = ["ok", "slept badly\nwoke at 2, 3, 5", 'said "no"', "a;b", "=1+1", "tab\there"]


def plain_frame(seed, n):
    draw = np.random.default_rng(seed)
    makers = [
        lambda: draw.standard_normal(n) * 10.0 ** draw.integers(-8, 12),
        lambda: draw.standard_normal(n).round(1),
        lambda: draw.integers(1, 6, n) * 1.0,
        lambda: draw.choice(WORDS, n),
        lambda: np.sort(draw.choice(["high", "average", "total"], n)),
        lambda: np.array([f"#{k}" for k in range(n)]),
        lambda: draw.choice(NOTES[: 1 + 5 * (draw.random() < 0.5)], n),
    ]
    kinds = draw.permutation([0, 2, *draw.integers(len(makers), size=draw.integers(1, 6))])
    names = draw.permutation([*WORDS[:9], "NA", "a", "b"])[: len(kinds)]
    frame = pd.DataFrame({name: makers[kind]() for name, kind in zip(names, kinds)})
    gaps = draw.random(frame.shape) < draw.choice([0, 0.1, 0.5])
    numeric = np.isin(kinds, [0, 1, 2])
    gaps[draw.integers(n, size=3)] |= numeric  # people who answered nothing
    gaps[draw.integers(n, size=2)] = True  # empty rows
    gaps[draw.integers(n)] = False
    return frame.mask(gaps)


def assert_read_back(file, frame, rtol=0):
    found, said = read(file)
    assert "Skipped" not in said and "more tables" not in said
    found = found.reset_index(drop=True).astype(frame.dtypes)
    pd.testing.assert_frame_equal(found, frame, rtol=rtol, atol=0, check_column_type=False)


@pytest.mark.parametrize(("n", "seeds"), [(12, 150), (40, 100), (6000, 12)])
def test_every_cell_that_pandas_wrote_is_read_back(tmp_path, n, seeds):
    for seed in range(seeds):
        frame, way = (
            plain_frame(seed, n),
            [{}, {"sep": "\t"}, {"na_rep": "NA"}, {"sep": ";"}][seed % 4],
        )
        frame.to_csv(tmp_path / "a.csv", index=seed % 3 == 0, **way)
        assert_read_back(tmp_path / "a.csv", frame, 1e-15)
        if seed % 3:
            assert read(tmp_path / "a.csv", guess=False)[0].shape == frame.shape


@pytest.mark.parametrize(("n", "seeds"), [(20, 60), (6000, 6)])
def test_every_cell_that_r_wrote_is_read_back(tmp_path, r, n, seeds):
    code = """function(from, to, way, named) {
      x <- utils::read.csv(from, check.names = FALSE, na.strings = "", comment.char = "")
      list(utils::write.csv, utils::write.csv2)[[way]](x, to, row.names = named)
    }"""
    for seed in range(seeds):
        frame = plain_frame(1000 + seed, n)
        frame.to_csv(tmp_path / "from.csv", index=False)
        r(code, str(tmp_path / "from.csv"), str(tmp_path / "a.csv"), 1 + seed % 2, seed % 3 == 0)
        assert_read_back(tmp_path / "a.csv", frame, 1e-14)


@pytest.mark.parametrize("line", ["", ",,", "00000000000000000012.5,1,1"])
def test_a_large_file_stays_on_the_quick_route(tmp_path, monkeypatch, line):
    rows = ["a,b,c", *(f"{k % 7}.25,{k % 5},{k % 3}" for k in range(30_000))]
    rows.insert(15_000, line)
    (tmp_path / "a.csv").write_text("\n".join(rows))
    monkeypatch.setattr(bulk.grid, "table", None)
    frame = sparsecov.read(tmp_path / "a.csv")
    assert len(frame) == 30_000 + bool(line) and (frame.a.max() == 12.5) == line.startswith("0")


def test_without_guessing_every_row_and_column_stays(tmp_path, capsys):
    frame, said = read("mean_sd.csv", guess=False)
    assert frame.id.tolist()[-2:] == ["Mean", "SD"] and not said
    assert read("len_counts.tsv", guess=False, transpose=True)[0].index[0] == "Length"
    (tmp_path / "a.csv").write_text(",2001,2002\n1,5,3\n2,1,9\n")
    assert list(read(tmp_path / "a.csv", guess=False)[0]) == ["V1", "2001", "2002"]
    assert main(["select", str(INPUTS / "mean_sd.csv"), "--no-guess", "--rho", "0.1"]) == 0
    assert "Skipped" not in capsys.readouterr().err


def test_a_row_that_is_named_as_a_statistic_but_is_none_is_kept_with_a_warning(tmp_path):
    (tmp_path / "a.csv").write_text("id,a,b\np,1,2\nq,3,5\nr,4,1\nTotal,7,9\n")
    frame, said = read(tmp_path / "a.csv")
    assert len(frame) == 4 and "'Total' was kept" in said


def test_remarks_around_a_sheets_table_are_not_its_header(tmp_path):
    book = openpyxl.Workbook()
    people = [[f"name {k}", "actor", 60 + k, k % 2 == 0, 2 * k] for k in range(6)]
    above = [["Some people"], ["write", "above", None, "their", "tables"]]
    for row in [*above, list("abcde"), *people, ["and"], [None, None, "below", "them"]]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    frame, said = read(tmp_path / "a.xlsx")
    assert list(frame) == list("abcde") and len(frame) == 6 and "row 1, 2, 10, 11" in said


def test_identifiers_and_free_text_are_labels_though_some_are_numbers(table):
    ids = [f"{k}.1" if k % 10 else f"blank{k}" for k in range(120)]
    text = [str(k % 4) if k % 3 else f"about {k} or so" for k in range(120)]
    with pytest.warns(sparsecov.DataWarning, match="'#SampleID', 'why': they hold labels"):
        assert sparsecov.select(table.assign(**{"#SampleID": ids, "why": text}), 0.3).p == 6


def test_a_backed_sparse_anndata_is_read(tmp_path, table):
    anndata.AnnData(sparse.csr_matrix(table.to_numpy())).write_h5ad(tmp_path / "a.h5ad")
    fit = sparsecov.select(anndata.read_h5ad(tmp_path / "a.h5ad", backed="r"), 0.2)
    np.testing.assert_allclose(fit.precision, sparsecov.select(table, 0.2).precision)


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on memory")
def test_models_that_cannot_fit_in_memory_are_refused():
    code = """
import resource, numpy as np, sparsecov
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
x = np.random.default_rng(0).standard_normal((40, 15_000))
for call in (lambda: sparsecov.select_latent(x), lambda: sparsecov.select_joint([x, x])):
    try:
        call()
    except sparsecov.InputError as error:
        print(error)
"""
    assert python(code).count("Use fewer variables") == 2


def test_a_second_run_removes_the_first_ones_files_and_keeps_modes(tmp_path, table, capsys):
    table.to_csv(tmp_path / "in.csv", index=False)
    run = ["select", str(tmp_path / "in.csv"), "--out", str(tmp_path)]
    assert main([*run, "--inference", "--nodes"]) == 0
    (tmp_path / "edges.csv").chmod(0o600)
    (tmp_path / "nodes.csv").write_text("my own notes")
    assert main([*run, "--rho", "0.3"]) == 0 and "'inference.csv'" in capsys.readouterr().err
    assert not (tmp_path / "inference.csv").exists() and (tmp_path / "nodes.csv").exists()
    assert (tmp_path / "in.csv").exists() and (
        tmp_path / "edges.csv"
    ).stat().st_mode & 0o777 == 0o600


def test_a_write_error_names_the_real_file(tmp_path, monkeypatch, capsys):
    def full(*arguments, **options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "save", full)
    assert main(["select", str(INPUTS / "base_twin.csv"), "--out", str(tmp_path)]) == 2
    assert f"Cannot write {tmp_path / 'fit.sparsecov'}: No space" in capsys.readouterr().err


def test_the_shell_shows_only_our_own_warnings(monkeypatch, capsys):
    corr = np.triu_indices
    monkeypatch.setattr(
        np, "triu_indices", lambda *a: warnings.warn("old", FutureWarning, 1) or corr(*a)
    )
    assert main(["select", str(INPUTS / "base_twin.csv")]) == 0
    assert "old" not in capsys.readouterr().err.split()
