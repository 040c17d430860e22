"""The flags."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from .._engine import options
from .._engine.plan import CRITERIA
from .._errors import InputError
from .._graphs.centralities import MEASURES
from .._models import MODELS
from .._results import sample_size
from .._selection.evidence import PILOTS
from .._version import VERSION

_SWITCH = argparse.BooleanOptionalAction
_OWN = "this command"
Add = Callable[..., Any]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def parser() -> argparse.ArgumentParser:
    """Return the parser of every command and its flags."""
    whole = _Parser(
        prog="sparsecov", description="Sparse covariance selection.", allow_abbrev=False
    )
    whole.add_argument("--version", action="version", version=f"sparsecov {VERSION}")
    commands = whole.add_subparsers(dest="command", required=True)
    for name, (words, own_flags) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=words,
            usage="%(prog)s file [options]"
            if name != "compare"
            else "%(prog)s file [other] [options]",
            description=f"{words[0].upper()}{words[1:]}.",
            allow_abbrev=False,
        )
        command.add_argument(
            "file", help="a table: text, a workbook, or the file of a statistics package"
        )
        own_flags(_shared(command))
    cite = commands.add_parser("citation", help="print the references for a saved result")
    cite.add_argument("file", nargs="?", help="such as DIR/fit.sparsecov")
    cite.add_argument("--bibtex", action="store_true", help="print them as BibTeX")
    methods = commands.add_parser("methods", help="print the methods text of saved results")
    methods.add_argument("files", nargs="+", metavar="file", help="such as DIR/fit.sparsecov")
    _predict(commands.add_parser("predict", help="apply a saved fit to new rows").add_argument)
    _sample_size(
        commands.add_parser("sample-size", help="find how many rows a study needs").add_argument
    )
    commands.add_parser("compile", help="compile every kernel now, so that no later call pauses")
    return whole


def _shared(select: argparse.ArgumentParser) -> Add:
    """Add the flags that every command on a table has. Returns what adds a command's own."""
    titles = (
        options.COMMON,
        _OWN,
        options.MODEL,
        options.SEARCH,
        options.INPUT,
        options.CONSTRAINTS,
        options.SOLVER,
        options.OUTPUT,
    )
    groups = {title: select.add_argument_group(title) for title in titles}

    add = groups[options.COMMON].add_argument
    add(
        "--rho",
        help=f"the penalty, or how to choose it: {', '.join(CRITERIA)}, density, a number, or a "
        "matrix's file (default: auto)",
    )
    add("--columns", nargs="+", action="extend", metavar="NAME", help="use only these columns")
    add("--exclude", nargs="+", action="extend", metavar="NAME", help="leave these columns out")

    add = groups[options.INPUT].add_argument
    add("--transpose", action="store_true", help="the variables are in the rows")
    add("--no-guess", action="store_false", dest="guess", help="read the table as it stands")
    add("--sep", help="one character, 'tab' or 'space'")
    add("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma")
    add("--encoding", help="such as utf-8 or cp1250")
    add("--header", action=_SWITCH, help="the first row holds names")
    add("--row-names", action=_SWITCH, help="the first column holds names")
    add("--skip", type=int, metavar="LINES", help="lines above the table")
    add("--sheet", help="the worksheet, the object in an RData file, or the file in a ZIP")
    add("--na", nargs="+", action="extend", metavar="CODE", help="more codes for a missing value")

    add = groups[options.SEARCH].add_argument
    add("--gamma", type=float, help="for auto or ebic: a larger one gives fewer edges")
    add("--power", type=float, help="for auto: how much less a strong edge is penalised")
    add("--pilot", choices=PILOTS, help="for auto: where the adaptive weights come from")
    add("--alpha", type=float, help="for ttest: the level of the test")
    add("--correction", choices=["none", "bonferroni"], help="for ttest: for the number of pairs")
    add("--folds", type=int, help="for cv: how many")
    add(
        "--one-se",
        action="store_const",
        const=True,
        help="for cv: take the largest rho within one standard error of the best",
    )
    add(
        "--threshold",
        type=float,
        help="for auto: the weakest edge, in standard errors; for stars: the most instability",
    )
    add("--subsamples", type=int, help="for stars: how many")
    add("--density", type=float, dest="share", metavar="SHARE", help="the share of pairs to keep")

    for name, option in options.OPTIONS.items():
        if option.shell is not None:
            keywords = {"action": _SWITCH} if name in options.SWITCHES else option.shell
            flag = f"--{name.replace('_', '-')}"
            groups[option.group].add_argument(flag, help=option.help, **keywords)
    return groups[_OWN].add_argument


def _outputs(add: Add, files: str, picture: str) -> None:
    add("--out", metavar="DIR", help=f"write {files} here")
    add("--plot", nargs="?", const="", metavar="FILE", help=f"draw {picture} (DIR/network.png)")


def _select(add: Add) -> None:
    """Add the flags that only ``sparsecov select`` has."""
    _outputs(add, "the edges, matrices and a JSON record", "the network")
    add("--inference", action="store_true", help="also write every pair's interval and p-value")
    add(
        "--evidence",
        nargs="?",
        const=0.1,
        type=float,
        metavar="NEGLIGIBLE",
        help="also write each pair's verdict: present, negligible (default: below 0.1) or "
        "undecided; --plot then dashes the edges that are not present",
    )
    add("--level", type=float, help="with --evidence: the false discovery rate (default: 0.05)")
    add("--pairs", choices=["all", "selected"], help="with --inference: which pairs to test")
    add("--bootstrap", type=int, metavar="DRAWS", help="also write bootstrap intervals")
    add("--differences", choices=["edge", *MEASURES], help="with --bootstrap: test these in pairs")
    add(
        "--nodes",
        nargs="?",
        const="",
        metavar="FILE",
        help="also write each variable's centralities, community, bridges and R^2; "
        "a file with the header variable,community gives the communities",
    )
    for model in MODELS.values():
        for name, flag in model.flags.items():
            add(f"--{name.replace('_', '-')}", **flag.keywords)


def _stability(add: Add) -> None:
    _outputs(add, "the CS coefficients and each draw's correlations", "the curves")
    add("--draws", type=int, default=1000, help="in all, over ten shares (default: 1000)")
    add(
        "--communities",
        metavar="FILE",
        help="variable,community, or auto: also rate bridge strength and expected influence",
    )
    add(
        "--temporal", action="store_true", help="of the networks in time, with in- and out-strength"
    )


def _compare(add: Add) -> None:
    add("other", nargs="?", help="the second sample's file")
    add("--group", metavar="NAME", help="or the column that tells the two samples apart")
    _outputs(add, "the tests", "both networks")
    add("--permutations", type=int, default=1000, help="how many (default: 1000)")
    add("--paired", action="store_true", help="the two files' rows match")
    add("--communities", metavar="FILE", help="variable,community: also test the bridge measures")
    add("--adjust", default="max", help="max, holm, fdr_bh, none and others (default: max)")


def _report(add: Add) -> None:
    add("--out", metavar="FILE", default="report.html", help="the page (default: report.html)")
    add("--group", metavar="NAME", help="compare this column's groups")
    add("--draws", type=int, help="of each resampling study; 0 for none (default: 500 or 200)")
    add("--permutations", type=int, help="for each pair of groups (default: as many)")
    add("--title", help="of the page (default: the name of the file)")


def _neighbourhoods(add: Add) -> None:
    add("--out", metavar="DIR", help="write the edges here")
    add(
        "--rule",
        choices=["and", "or"],
        default="and",
        help="whether an edge needs both regressions",
    )


def _predict(add: Add) -> None:
    add("fit", help="a saved fit, such as DIR/fit.sparsecov")
    add("file", help="a table with the fit's variables")
    add("--out", metavar="DIR", required=True, help="write predicted.csv here")
    add("--impute", action="store_true", help="also write the table with its missing cells filled")
    add("--score", action="store_true", help="also write each row's log-density")


def _sample_size(add: Add) -> None:
    add("file", help="a saved fit, or a matrix of partial correlations")
    add("--measure", choices=sample_size.MEASURES, help="of a study (default: sensitivity)")
    add("--target", type=float, help="what the measure should reach (default: 0.8)")
    add("--assurance", type=float, help="the share of studies that must reach it (default: 0.8)")
    add("--minimum", type=float, help="the smallest edge that matters (default: 0.1)")
    add("--n", type=int, nargs="+", help="the sizes to try, in place of a search")
    add("--draws", type=int, help="studies of each size (default: 200)")
    add("--rho", help=f"{', '.join(CRITERIA)}, or a number (default: auto)")
    add("--seed", type=int, help="of the simulation (default: 0)")
    add("--n-jobs", type=int, help="the most cores to use")
    add("--progress", action=_SWITCH, help="show a progress bar")
    _outputs(add, "the table and the saved plan", "the curve")


_COMMANDS = {
    "select": ("estimate a sparse graph from a file, and print a summary", _select),
    "stability": ("see how centralities and edges hold as rows are dropped", _stability),
    "compare": ("test whether two samples have the same network", _compare),
    "neighbourhoods": ("estimate a graph from a lasso of each variable", _neighbourhoods),
    "report": ("write a whole study as one web page", _report),
}
