"""Files as the field's tools write them. The numbers are made up; a twin is the clean table."""

import bz2
import gzip
import shutil
import warnings
import zipfile
from pathlib import Path

import anndata
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse

import sparsecov
from sparsecov._cli import main
from sparsecov._files import bulk, packing, workbooks

INPUTS = Path(__file__).with_name("inputs")
AGREE = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
T = {"transpose": True}


def fitted(file, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = sparsecov.select(sparsecov.read(INPUTS / file, **options), 0.2)
    return fit, " ".join(str(each.message) for each in caught)


def clean(twin):
    table = pd.read_csv(INPUTS / f"{twin}_twin.csv")
    return table.iloc[:, 1:] if table.columns[0] in ("Unnamed: 0", "id", "Date") else table


@pytest.mark.parametrize(
    ("file", "options", "twin", "words"),
    [
        ("entrez.tsv", T, "entrez", ""),
        ("otu_numeric.tsv", T, "entrez", ""),
        ("len_counts.tsv", T, "genes", "'Length' before transposing"),
        ("featurecounts.txt", T, "genes", "'Chr', 'Start', 'End', 'Strand', 'Length'"),
        ("symbol_counts.tsv", T, "genes", "'gene_name'"),
        ("otu_tax.tsv", T, "genes", "'taxonomy'"),
        ("gtex.gct", T, "genes", "'Description'"),
        ("geo_series_matrix.txt", T, "genes", ""),
        ("labelled_spss.rds", {}, "likert", "3 missing values"),
        ("date.rds", {}, "base", "holds dates"),
        ("posix.rds", {}, "base", "holds dates"),
        ("mean_sd.csv", {}, "mean_sd", "statistics"),
        ("sum_unlabelled.csv", {}, "sum", "the sums"),
        ("french_99.csv", {"na": -99.99}, "french_99", ""),
        ("minus99.csv", {"na": -99}, "likert", ""),
        ("nines.csv", {"na": 999}, "likert", ""),
        ("stata_export.csv", {}, "likert", ""),
        ("french_blocks.csv", {}, "french", "more tables"),
        ("french_blocks_excel.csv", {}, "french", "more tables"),
        ("blocks_untitled.csv", {}, "french", "more tables"),
        ("gforms_words.csv", {"levels": AGREE}, "likert", ""),
        ("units_row.csv", {}, "base", "more of the header"),
        ("yahoo_close.csv", {}, "prices", "more of the header"),
        *(
            (
                f"qualtrics.{end}",
                {"exclude": "Duration (in seconds)"},
                "likert",
                "more of the header",
            )
            for end in ("csv", "xlsx")
        ),
        *(
            (file, {}, "base", "")
            for file in [
                "one.csv.zip",
                "b.ods",
                "base.sas7bdat",
                "b.feather",
                "b.h5ad",
                "base.xpt",
                "level1.csv.bz2",
                "mts.rds",
                "ws_fn.RData",
                "savetxt_h.txt",
                "stray_XFD1048576.xlsx",
                "stray_H1048576.xlsx",
            ]
        ),
    ],
)
def test_a_file_gives_the_fit_of_its_twin(file, options, twin, words):
    fit, said = fitted(file, **options)
    table = clean(twin)
    assert fit.variables == list(table) and words in said
    assert fit.n == round(
        np.mean((table.notna().T @ (1 * table.notna())).to_numpy()[np.triu_indices(fit.p, 1)])
    )
    S = fit.sample_covariance.to_numpy()
    np.testing.assert_allclose(
        S / np.sqrt(np.outer(S.diagonal(), S.diagonal())), table.corr(), atol=1e-6
    )
    np.testing.assert_allclose(S.diagonal(), table.var(ddof=0), rtol=1e-6)


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("french_99.csv", "na=[-99.99]"),
        ("minus99.csv", "na=[-99]"),
        ("nines.csv", "na=[999]"),
        ("yyyymm.csv", "'Date' looks like dates"),
        ("id_gaps.csv", "'participant_id' looks like an identifier"),
        ("redcap.csv", "'record_id' looks like an identifier"),
        ("qualtrics.csv", "'Duration (in seconds)' looks like"),
        ("gforms.csv", "give their order in levels="),
        ("paper_apa.csv", "square symmetric matrix"),
        ("paper_lower.csv", "square symmetric matrix"),
    ],
)
def test_what_may_be_misread_is_warned_of(file, words):
    assert words in fitted(file)[1]


def test_the_remaining_files():
    assert len(sparsecov.read(INPUTS / "hash_ids.csv")) == 30
    tickers = sparsecov.read(INPUTS / "numeric_tickers.csv")
    assert list(tickers) == ["Date", "7203", "6758", "9984"]
    np.testing.assert_allclose(tickers.iloc[:, 1:], clean("prices"))
    np.testing.assert_allclose(sparsecov.read(INPUTS / "scalecol.rds").corr(), clean("base").corr())
    assert fitted("gforms.csv", levels=AGREE)[0].p == 7
    with pytest.raises(sparsecov.InputError, match="levels="):
        fitted("gforms_words.csv")
    with pytest.warns(sparsecov.DataWarning, match="more tables"):
        assert len(sparsecov.read(INPUTS / "french_blocks.csv", skip=43)) == 3
    with pytest.raises(sparsecov.InputError, match=r"huge_array.* damaged"):
        sparsecov.load(INPUTS / "huge_array.sparsecov")


def written(tmp_path, content, name="a.csv"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


PRINTED = [
    "Variable,M,SD,1,2\n1. x,3.1,0.5,,\n2. y,2.2,1.5,.50**,\n3. z,7,2,\u2212.20*,.10\n",
    "Table 2\n,,1,2,3\n1,x,(.91),.50***,-.20\n2,y,,(.88),.10\n3,z,,,(.70)\nNote. N = 30\n",
    ";x;y;z\nx;1;0,5**;-0,2\ny;0,5**;1;0,1\nz;-0,2;0,1;1\n",
    "   x   y    z\nx  1  0.5 -0.2\ny      1   0.1\nz          1\n",
    "1\n.5 1\n-.2 .1 1\n",
]


@pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
@pytest.mark.parametrize("content", PRINTED)
def test_a_table_as_papers_print_it_is_a_covariance(tmp_path, content):
    fit = sparsecov.select(cov=written(tmp_path, content), n=30, rho=0.1)
    assert fit.variables in (["x", "y", "z"], ["V1", "V2", "V3"])
    np.testing.assert_allclose(
        fit.sample_covariance, [[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]]
    )


@pytest.mark.parametrize("file", ["paper_lower.csv", "paper_apa.csv", "lowerCor.txt"])
def test_printed_tables_work_in_the_shell_and_as_frames(file, tmp_path):
    assert main(["select", str(INPUTS / file), "--n", "30", "--out", str(tmp_path)]) == 0
    S = sparsecov.load(tmp_path / "fit.sparsecov").sample_covariance
    if file == "lowerCor.txt":
        assert S.loc["a", "b"] == 0.66 and S.loc["c", "d"] == -0.76
        return
    twin = pd.read_csv(INPUTS / "paper_twin.csv", index_col=0)
    for cov in (
        S,
        pd.read_csv(INPUTS / file),
        pd.read_csv(INPUTS / file, index_col=0),
        twin.where(np.tri(5) > 0).to_numpy().T,
    ):
        np.testing.assert_allclose(sparsecov.select(cov=cov, n=30, rho=0.1).sample_covariance, twin)
    assert list(S) == list(twin)


def test_levels_match_loosely_and_refuse_a_stray_answer(tmp_path):
    file = written(tmp_path, "a,b,n\nNone,mild ,1\nSevere,NONE,5\nMild,,2\nNone,Severe,9\n")
    table = sparsecov.read(file, levels=["None", "Mild", "Severe"])
    assert table.a.cat.codes.tolist() == [0, 2, 1, 0] and table.b.cat.codes.tolist() == [
        1,
        0,
        -1,
        2,
    ]
    with pytest.raises(sparsecov.InputError, match="'Severe', which levels lacks"):
        sparsecov.select(file, levels=["None", "Mild"])
    assert main(["select", str(file), "--levels", "None,Mild,Severe"]) == 0


@pytest.mark.parametrize("last", ["SD,9,1,4", "Max,9,1,4", "x,2,2,2"])
def test_a_last_observation_is_not_taken_for_a_statistic(tmp_path, last):
    rows = "".join(f"s{k},{k % 3 + 1},{(2 * k) % 3 + 1},{k // 3 + 1}\n" for k in range(9))
    assert len(sparsecov.read(written(tmp_path, f"id,a,b,c\n{rows}{last}\n"))) == 10


def test_anndata_and_sparse_tables_are_data():
    table = clean("base").dropna()
    expected = sparsecov.select(table, 0.2).precision
    cells = anndata.AnnData(
        sparse.csr_matrix(table.to_numpy()), var=pd.DataFrame(index=list(table))
    )
    pd.testing.assert_frame_equal(sparsecov.select(cells, 0.2).precision, expected)
    np.testing.assert_allclose(
        sparsecov.select(sparse.coo_array(table.to_numpy()), 0.2).precision, expected
    )
    with pytest.raises(sparsecov.InputError, match="GB of memory for 1,000,000 variables"):
        sparsecov.select(sparse.coo_array((10**7, 10**6)))


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"%PDF-1.4", "a PDF document"), (b'[{"a": 1}]', "JSON"), (b"MATLAB 5.0 MAT", "MATLAB")],
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, words):
    with pytest.raises(sparsecov.InputError, match=words):
        sparsecov.read(written(tmp_path, content))


def test_archives_of_any_level_or_with_several_files(tmp_path):
    content = (INPUTS / "base_twin.csv").read_bytes()
    for level in range(1, 10):
        assert sparsecov.read(written(tmp_path, bz2.compress(content, level))).equals(clean("base"))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("one.csv", "two.csv", "__MACOSX/._one.csv"):
            archive.writestr(name, content)
    with pytest.raises(sparsecov.InputError, match=r"one of 'one\.csv', 'two\.csv'\."):
        sparsecov.read(tmp_path / "a.zip")
    assert sparsecov.read(tmp_path / "a.zip", sheet="two.csv").equals(clean("base"))


def test_past_a_limit_the_file_is_named_at_once(tmp_path, monkeypatch):
    file = written(tmp_path, gzip.compress(b"0,0\n" * 2**22, mtime=0) * 320, "big.csv.gz")  # 5 GB
    with pytest.raises(sparsecov.InputError, match=r"big\.csv\.gz unpacks to over 0\.27 GB.*limit"):
        sparsecov.read(file)
    book = openpyxl.load_workbook(shutil.copy(INPUTS / "qualtrics.xlsx", tmp_path))
    book.active["XFD9"] = 1
    book.save(tmp_path / "far.xlsx")
    monkeypatch.setattr(workbooks, "_MOST_CELLS", 10_000)
    with pytest.raises(sparsecov.InputError, match=r"far\.xlsx reaches row 9, column 16,384"):
        sparsecov.read(tmp_path / "far.xlsx")
    monkeypatch.setattr(packing, "_MOST", 1000)
    with pytest.raises(sparsecov.InputError, match="unpacks to"):
        sparsecov.read(INPUTS / "b.ods")


def large(**options):
    draw = np.random.default_rng(0)
    table = pd.DataFrame(draw.standard_normal((3000, 6)).round(5), columns=list("abcdef"))
    table = table.mask(draw.random(table.shape) < 0.01).assign(
        who=[f"p{k}, x" for k in range(3000)]
    )
    return table.to_csv(**{"index": False} | options)


def changed(text, line, new):
    lines = text.split("\n")
    lines[line] = new
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("content", "fast"),
    [
        (large(), True),
        (large(index=True, na_rep="NA", lineterminator="\r\n").encode("utf-8-sig"), True),
        (large(sep=";", decimal=","), True),
        (large(sep="\t", header=False), True),
        ("A title\n\n" + large() + "Mean,1,1,1,1,1,\nSource: us\n", True),
        (changed(large(), 1500, "0.000000000000000000123,1,1,1,1,1,x"), True),
        (changed(large(), 1500, "1,2,3"), False),
        (changed(large(), 1500, "1,2,3,4,5,6,7,8"), False),
        (changed(large(), 1500, "1,2,<3,4,5,6,x"), False),
        (changed(large(), 1500, "1,2,3%,4,5,6,x"), False),
        (changed(large(), 1500, ""), True),
        (changed(large(), 1500, ",,,,,,"), True),
        (changed(large(), 1500, "\nOther\na,b,c,d,e,f,who"), False),
        (changed(large(), 1500, "1,2,3,4,5,6,\xe9").encode("cp1252"), False),
    ],
)
def test_a_large_file_reads_as_it_would_cell_by_cell(tmp_path, monkeypatch, content, fast):
    def outcome():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                return sparsecov.read(written(tmp_path, content)), [str(w.message) for w in caught]
            except sparsecov.InputError as error:
                return pd.DataFrame(), str(error)

    used, table = [], bulk.table
    monkeypatch.setattr(bulk, "table", lambda *given: used.append(table(*given)) or used[0])
    quick, said = outcome()
    monkeypatch.setattr(bulk, "FROM", 10**9)
    slow, expected = outcome()
    assert (used[0] is not None) == fast and said == expected
    pd.testing.assert_frame_equal(quick, slow, rtol=1e-12, atol=0)
