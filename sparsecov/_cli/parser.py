"""The flags."""

import argparse
from typing import NoReturn

from .._api.select import CRITERIA
from .._data.sample import CORRELATIONS, MISSING
from .._errors import InputError
from .._solvers import METHODS
from .._version import VERSION

_SWITCH = argparse.BooleanOptionalAction


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="sparsecov", description="Sparse covariance selection.", allow_abbrev=False)
    top.add_argument("--version", action="version", version=f"sparsecov {VERSION}")
    select = top.add_subparsers(dest="command", required=True).add_parser(
        "select",
        help="estimate a sparse graph from a file",
        description="Estimate a sparse precision matrix and its graph, and print a summary.",
        allow_abbrev=False,
    )
    select.add_argument("file", help="CSV, TSV, Excel, Parquet, RDS, RData, SPSS or Stata")

    add = select.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help="write the edges, matrices and a JSON record here")
    add("--plot", nargs="?", const="", metavar="FILE", help="draw the network (DIR/network.png)")
    add("--inference", action="store_true", help="also write every pair's interval and p-value")
    add("--bootstrap", type=int, metavar="DRAWS", help="also write the edges' bootstrap intervals")
    add("--history", action="store_true", help="record every iteration in the JSON record")
    add("--progress", action=_SWITCH, help="show a progress bar")

    add = select.add_argument_group("reading the file").add_argument
    add("--n", type=int, help="the file is a covariance matrix of so many observations")
    add("--columns", nargs="+", action="extend", metavar="NAME", help="use only these")
    add("--exclude", nargs="+", action="extend", metavar="NAME", help="leave these out")
    add("--transpose", action="store_true", help="the variables are in the rows")
    add("--sep", help="one character, 'tab' or 'space'")
    add("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma")
    add("--encoding", help="such as utf-8 or cp1250")
    add("--header", action=_SWITCH, help="the first row holds names")
    add("--row-names", action=_SWITCH, help="the first column holds names")
    add("--skip", type=int, metavar="LINES", help="lines above the table")
    add("--sheet", help="the worksheet, or the object in an RData file")
    add("--na", nargs="+", action="extend", metavar="CODE", help="more codes for a missing value")

    add = select.add_argument_group("the model").add_argument
    add("--correlation", choices=CORRELATIONS)
    add("--missing", choices=MISSING)
    add("--standardize", action=_SWITCH, help="solve on the correlation matrix (default: yes)")
    add("--penalize-diagonal", action=_SWITCH, help="(default: no)")
    add("--adaptive", action="store_true", help="weight the penalty by the BIC fit")
    add("--refit", action="store_true", help="score and return unpenalised fits")

    add = select.add_argument_group("choosing rho").add_argument
    add(
        "--rho",
        help=f"{', '.join(CRITERIA)}, density, a number, or a matrix's file (default: auto)",
    )
    add("--rhos", nargs="+", metavar="RHO", help="a grid to search")
    add("--gamma", type=float, help="for ebic")
    add("--alpha", type=float, help="for ttest")
    add("--correction", choices=["none", "bonferroni"], help="for ttest")
    add("--folds", type=int, help="for cv")
    add("--one-se", action="store_const", const=True, help="for cv")
    add("--threshold", type=float, help="for stars")
    add("--subsamples", type=int, help="for stars")
    add("--density", type=float, dest="share", metavar="SHARE", help="the share of pairs to keep")
    add("--seed", type=int)

    add = select.add_argument_group("constraints").add_argument
    add("--weights", metavar="FILE", help="a matrix that multiplies rho")
    add("--zeros", metavar="FILE", help="pairs under the header source,target, or a 0/1 matrix")
    add("--eig-bounds", nargs=2, type=float, metavar=("LOW", "HIGH"))
    add("--cov-bounds", nargs=2, metavar=("LOWER", "UPPER"), help="numbers, files or 'none'")
    add("--equal-edges", metavar="FILE", help="rows under the header source,target,group")
    add("--transform", nargs=3, metavar=("A", "B", "WEIGHT"), help="two files and a number")

    add = select.add_argument_group("the solver").add_argument
    add("--solver", choices=list(METHODS))
    add("--solver-options", nargs="+", metavar="NAME=VALUE")
    add("--tol", type=float)
    add("--max-iter", type=int)
    add("--max-time", type=float, metavar="SECONDS")
    add("--start", metavar="FILE", help="a saved fit, or a precision matrix")
    add("--n-jobs", type=int)
    return top
