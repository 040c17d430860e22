"""The flags."""

import argparse
from typing import NoReturn

from .._api import options
from .._api.select import CRITERIA
from .._errors import InputError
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
    select.add_argument(
        "file", help="a table: text, a workbook, or the file of a statistics package"
    )

    titles = (
        options.OUTPUT, options.INPUT, options.MODEL, options.SEARCH, options.CONSTRAINTS,
        options.SOLVER,
    )  # fmt: skip
    groups = {title: select.add_argument_group(title) for title in titles}

    add = groups[options.OUTPUT].add_argument
    add("--out", metavar="DIR", help="write the edges, matrices and a JSON record here")
    add("--plot", nargs="?", const="", metavar="FILE", help="draw the network (DIR/network.png)")
    add("--inference", action="store_true", help="also write every pair's interval and p-value")
    add("--bootstrap", type=int, metavar="DRAWS", help="also write the edges' bootstrap intervals")

    add = groups[options.INPUT].add_argument
    add("--columns", nargs="+", action="extend", metavar="NAME", help="use only these")
    add("--exclude", nargs="+", action="extend", metavar="NAME", help="leave these out")
    add("--transpose", action="store_true", help="the variables are in the rows")
    add("--sep", help="one character, 'tab' or 'space'")
    add("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma")
    add("--encoding", help="such as utf-8 or cp1250")
    add("--header", action=_SWITCH, help="the first row holds names")
    add("--row-names", action=_SWITCH, help="the first column holds names")
    add("--skip", type=int, metavar="LINES", help="lines above the table")
    add("--sheet", help="the worksheet, the object in an RData file, or the file in a ZIP")
    add("--na", nargs="+", action="extend", metavar="CODE", help="more codes for a missing value")

    add = groups[options.SEARCH].add_argument
    add(
        "--rho",
        help=f"{', '.join(CRITERIA)}, density, a number, or a matrix's file (default: auto)",
    )
    add("--gamma", type=float, help="for ebic")
    add("--alpha", type=float, help="for ttest")
    add("--correction", choices=["none", "bonferroni"], help="for ttest")
    add("--folds", type=int, help="for cv")
    add("--one-se", action="store_const", const=True, help="for cv")
    add("--threshold", type=float, help="for stars")
    add("--subsamples", type=int, help="for stars")
    add("--density", type=float, dest="share", metavar="SHARE", help="the share of pairs to keep")

    for name, option in options.OPTIONS.items():
        if option.shell is not None:
            keywords = {"action": _SWITCH} if name in options.SWITCHES else option.shell
            flag = f"--{name.replace('_', '-')}"
            groups[option.group].add_argument(flag, help=option.help, **keywords)
    return top
