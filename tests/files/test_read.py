import datetime
import gzip

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

import sparsecov

EXPECTED = pd.DataFrame(
    {
        "Größe": [1.5, -2.25, 1234.5, 4.0],
        "b c": [10.0, np.nan, 30.0, 7.0],
        "d": [0.5, 0.25, 0.125, 9.0],
    }
)
CLEAN = "Größe,b c,d\n1.5,10,0.5\n-2.25,,0.25\n1234.5,30,0.125\n4,7,9\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
GZIPPED = gzip.compress(CLEAN.encode(), mtime=0)


def read(tmp_path, content, name="data.csv", **options):
    file = tmp_path / name
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return sparsecov.read(file, **options)


def assert_expected(frame):
    pd.testing.assert_frame_equal(
        frame.reset_index(drop=True).astype(float), EXPECTED, check_column_type=False
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", "\n,,\n")),
        *(CLEAN.replace(",", sep) for sep in ("\t", ";", "|", " , ")),
        *(
            CLEAN.replace(",,", f",{word},")
            for word in ("NA", "n/a", "NULL", ".", "-", "#N/A", "?")
        ),
        GZIPPED,
        GERMAN,
        GERMAN.replace("1234", "1.234"),
        GERMAN.replace("1234", "1\u00a0234"),
        "sep=;\n" + GERMAN,
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("-2.25", "\u22122.25"),
        CLEAN.replace("-2.25", "(2.25)"),
        CLEAN.replace("0.125", "12.5%"),
        CLEAN.replace("30", "\uff13\uff10"),
        CLEAN.replace("0.125", "1.25E-01"),
        EXPECTED.to_csv(),
        EXPECTED.to_csv(decimal=","),
        EXPECTED.to_csv(sep=" ", index_label=False, na_rep="NA"),
    ],
)
def test_ordinary_resavings_read_as_the_clean_file(tmp_path, content):
    assert_expected(read(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.encode("cp1252"), "Windows-1252"),
        ("Survey of 2020\n\n" + CLEAN, "row 1"),
        ("Survey,,\nBy the lab,,\n,,\n" + CLEAN, "row 1, 2"),
        ("# exported today\n" + CLEAN + "Source: the lab\n", "row 1, 7"),
        (CLEAN + "Total,47,9.875\n", "totals"),
    ],
)
def test_what_is_skipped_or_assumed_is_warned_of_once_and_noted(tmp_path, content, words):
    with pytest.warns(sparsecov.DataWarning, match=words):
        assert_expected(read(tmp_path, content))
    with pytest.warns(sparsecov.DataWarning) as caught:
        fit = sparsecov.select(tmp_path / "data.csv", 0.5)
    assert [str(warning.message) for warning in caught] == fit.notes and words in fit.notes[0]


@pytest.mark.parametrize(
    ("content", "words", "options", "first"),
    [
        ("a;b\n1,234;5\n2,500;6\n", "decimal", {"decimal": ","}, 1.234),
        ("a;b\n1.234;5\n2.500;6\n", "decimal", {"decimal": ","}, 1234),
        ("2001,2002,2003\n5,3,4\n1,9,2\n", "header", {"header": True}, 5),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(
    tmp_path, content, words, options, first
):
    with pytest.raises(sparsecov.InputError, match=words):
        read(tmp_path, content)
    assert read(tmp_path, content, **options).iloc[0, 0] == first


def test_a_file_without_a_header_keeps_its_first_row(tmp_path):
    with pytest.warns(sparsecov.DataWarning, match="no header"):
        frame = read(tmp_path, "1.5,2\n0.5,7\n3,1\n")
    assert frame.to_dict("list") == {"V1": [1.5, 0.5, 3], "V2": [2, 7, 1]}


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        ("", "a.csv", "no table"),
        ("a,b\n", "a.csv", "only one row"),
        ("a b c\n1 2 3\n4 5 6\n7 8\n1 2 3\n", "a.csv", "Row 4"),
        ("a,b,c\n1,2,3\n4,5,6,7\n1,2,3\n", "a.csv", "Row 3"),
        ('a,b,c\n1,2,3\n4,"5,6\n1,2,3\n1,2,3\n', "a.csv", "quote"),
        ("a,a\n1,2\n3,5\n4,4\n", "a.csv", "unique"),
        ("a,b\n1,2\n<0.01,5\n4,4\n", "a.csv", "'a'.*row 3 of the file is '<0.01'"),
        ("a;b\n1,5;2\n2.5;5\n4,25;4\n", "a.csv", "2.5"),
        (GZIPPED[:-9], "a.csv.gz", "truncated"),
        (b"PK\x03\x04 not a workbook", "a.xlsx", "Excel"),
        (b"junk", "a.rds", "Cannot read"),
    ],
)
def test_a_broken_file_is_an_error_that_says_where(tmp_path, content, name, words):
    with pytest.raises(sparsecov.InputError, match=words):
        sparsecov.select(read(tmp_path, content, name))


def test_codes_columns_and_transposing(tmp_path):
    genes = "gene,s1,s2,s3\ng1,1,2,-99\ng2,4,5,6\ng3,7,8,9\n"
    frame = read(tmp_path, genes, transpose=True, na=[-99], exclude="g3")
    assert frame.fillna(0).to_dict("list") == {"g1": [1, 2, 0], "g2": [4, 5, 6]}
    with pytest.raises(sparsecov.InputError, match="no column 'z'"):
        read(tmp_path, genes, columns=["z"])


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.xlsx", lambda frame, file: frame.to_excel(file, index=False, startrow=2, startcol=1)),
        ("a.parquet", pd.DataFrame.to_parquet),
        ("a.dta", lambda frame, file: frame.to_stata(file, write_index=False, version=118)),
        ("a.sav", pyreadstat.write_sav),
    ],
)
def test_other_formats(tmp_path, name, write):
    write(EXPECTED.rename(columns={"b c": "b"}), tmp_path / name)
    assert_expected(sparsecov.read(tmp_path / name).rename(columns={"b": "b c"}))


def test_a_workbook_with_two_tables_or_an_uncalculated_formula_is_not_guessed_at(tmp_path):
    file = tmp_path / "a.xlsx"
    with pd.ExcelWriter(file) as book:
        (2 * EXPECTED).to_excel(book, sheet_name="old", index=False)
        EXPECTED.to_excel(book, sheet_name="new", index=False)
    with pytest.raises(sparsecov.InputError, match="'old', 'new'"):
        sparsecov.read(file)
    assert_expected(sparsecov.read(file, sheet="new"))
    book = openpyxl.load_workbook(file)
    book["new"]["C2"] = "=A2*2"
    book.save(file)
    with pytest.raises(sparsecov.InputError, match="=A2"):
        sparsecov.select(sparsecov.read(file, sheet="new"))


def test_an_excel_97_workbook_with_dates_errors_and_a_hidden_sheet(tmp_path):
    book, file = xlwt.Workbook(), tmp_path / "a.xls"
    for name, frame in (("old", 2 * EXPECTED), ("new", EXPECTED)):
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for i, row in enumerate([frame.columns, *frame.to_numpy().tolist()]):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell if cell == cell else None)
            day = datetime.date(2020, 1, 1 + i)
            sheet.write(i, 3, day if i else "day", xlwt.easyxf(num_format_str="yyyy-mm-dd"))
    book.get_sheet("old").visibility = 1
    for error in (None, 0x2A):  # an empty cell, and #N/A
        if error:
            sheet.row(2).set_cell_error(1, error)
        book.save(file)
        assert_expected(sparsecov.read(file, exclude="day"))
    assert sparsecov.read(file).day.iloc[1] == datetime.datetime(2020, 1, 3)
    sheet.row(2).set_cell_error(1, 0x07)
    book.save(file)
    with pytest.raises(sparsecov.InputError, match="#DIV/0!"):
        sparsecov.select(file, 0.5)


def test_files_that_r_wrote(r, tmp_path):
    code = """function(folder) {
      x <- data.frame(count = c(1L, NA, 3L), size = c(0.5, 2, NA), grade = ordered(c("b", NA, "a")))
      m <- matrix(1:6, 3, dimnames = list(NULL, c("u", "v")))
      saveRDS(x, file.path(folder, "x.rds"))
      saveRDS(unname(m), file.path(folder, "m.rds"))
      save(x, m, file = file.path(folder, "both.RData"))
      utils::write.csv2(x[1:2], file.path(folder, "x.csv"))
      utils::write.table(x[1:2], file.path(folder, "x.txt"))
    }"""
    r(code, str(tmp_path))
    for name in ("x.rds", "x.csv", "x.txt"):
        frame = sparsecov.read(tmp_path / name)[["count", "size"]]
        np.testing.assert_equal(
            frame.to_numpy(float, na_value=np.nan), [[1, 0.5], [np.nan, 2], [3, np.nan]]
        )
    assert sparsecov.read(tmp_path / "both.RData", sheet="x").grade.cat.ordered
    assert sparsecov.read(tmp_path / "both.RData", sheet="m").to_dict("list") == {
        "u": [1, 2, 3],
        "v": [4, 5, 6],
    }
    assert sparsecov.read(tmp_path / "m.rds").to_dict("list") == {"V1": [1, 2, 3], "V2": [4, 5, 6]}
