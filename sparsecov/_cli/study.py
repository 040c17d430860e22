"""``sparsecov stability``, ``compare``, ``neighbourhoods`` and ``report``."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from .. import _report
from .._api.neighbourhoods import neighbourhoods as regressions
from .._api.stability import stability as case_dropping
from .._engine.comparison import compared
from .._engine.options import completed
from .._errors import InputError
from .._models.temporal.api import select_temporal
from . import options, outputs


def stability(given: Namespace) -> None:
    """Run the case-dropping bootstrap on a file, print its coefficients, and write its files."""
    targets = outputs.plan(given, ["cs.csv", "correlations.csv"], options.input_files(given))
    chosen = options.for_select(given)
    communities = given.communities
    if communities not in (None, "auto"):
        communities = options.communities(communities)
    if given.temporal:
        chosen = {"data": select_temporal(**chosen)}
    result = case_dropping(**chosen, draws=given.draws, communities=communities)
    print(result, flush=True)
    writers = {
        "cs.csv": outputs.table(result.cs.rename_axis("measure").reset_index()),
        "correlations.csv": outputs.table(result.correlations),
        "plot": outputs.picture(lambda figure: result.plot(figure.subplots())),
    }
    outputs.write(targets, writers)


def compare(given: Namespace) -> None:
    """Compare two files, or two groups of one, print the tests, and write their files."""
    if (given.other is None) == (given.group is None):
        raise InputError("Name a second file, or the column of the two groups in --group.")
    names = ["edges.csv", "centrality.csv", "comparison.json"]
    targets = outputs.plan(given, names, options.input_files(given))
    chosen = options.for_select(given)
    data = chosen.pop("data", None)
    rho = chosen.pop("rho")
    if given.other is not None:
        data = {"a": data, "b": options.table_in(given, given.other)}
    result = compared(
        data,
        given.group,
        rho,
        completed(chosen, "compare"),
        given.permutations,
        given.paired,
        given.adjust,
        communities=given.communities and options.communities(given.communities),
    )
    print(result, flush=True)
    facts = {
        name: value for name, value in vars(result).items() if name not in ("edges", "centrality")
    }
    writers: dict[str, outputs.Writer] = {
        "edges.csv": outputs.table(result.edges),
        "centrality.csv": outputs.table(result.centrality),
        "comparison.json": outputs.record(given, facts | {"fits": list(result.fits)}),
        "plot": outputs.picture(result.plot),
    }
    outputs.write(targets, writers)


def neighbourhoods(given: Namespace) -> None:
    targets = outputs.plan(given, ["edges.csv"], options.input_files(given))
    chosen = options.for_select(given)
    if given.rho is None:
        del chosen["rho"]
    result = regressions(**chosen, rule=given.rule)
    print(result._as_text(), flush=True)
    outputs.write(targets, {"edges.csv": outputs.table(result.edges)})


def report(given: Namespace) -> None:
    target = Path(given.out).expanduser()
    target = target / "report.html" if target.is_dir() else target
    if target.exists() and any(target.samefile(source) for source in options.input_files(given)):
        raise InputError(f"Writing {target} would replace an input. Choose another --out.")
    own = {name: getattr(given, name) for name in ("group", "draws", "permutations")}
    chosen: dict[str, Any] = {"data": None} | options.for_select(given) | own
    _report.report(**chosen, path=target, title=given.title or Path(given.file).name)
    print(f"Wrote {target}")
