"""``sparsecov select``: a plain fit, one with hidden factors, or one of several groups."""

from argparse import Namespace
from typing import Any

import pandas as pd

from .._api.bootstrap import bootstrap
from .._api.joint import select_joint
from .._api.latent import select_latent
from .._api.select import select
from .._errors import InputError
from .._files import read
from .._results import plain
from . import options, outputs
from .outputs import Writer

_MATRICES = ("precision", "covariance", "partial_correlation")
_LATENT = (*_MATRICES, "sparse", "low_rank", "loadings")
_FILES = ["edges.csv", "scores.csv", "checks.csv", "fit.json", "fit.sparsecov"]
# The flags that add files, which only a plain fit has.
_EXTRAS = {
    "inference": ["inference.csv"], "bootstrap": ["bootstrap.csv", "bootstrap_centrality.csv"],
    "differences": ["differences.csv"], "nodes": ["nodes.csv"], "history": [],
}  # fmt: skip


def run(given: Namespace) -> None:
    names = _FILES + [f"{name}.csv" for name in (_LATENT if given.latent else _MATRICES)]
    targets = outputs.plan(given, names + _extras(given), options.input_files(given))
    chosen = options.for_select(given)
    fit: Any
    if given.latent is not None:
        fit, files = select_latent(**chosen, rank=options.number_or_name(given.latent)), _latent
    elif given.group is not None:
        tie = options.number_or_name(given.rho_joint or "auto")
        fit, files = (
            select_joint(
                **chosen, group=given.group, rho_joint=tie, penalty=given.penalty or "fused"
            ),
            _joint,
        )
    else:
        fit, files = select(**chosen), _plain
    try:
        writers = {
            "plot": outputs.picture(
                lambda figure: fit.plot(figure.subplots() if files is _plain else figure)
            )
        }
        if given.out is not None:
            writers |= {"fit.sparsecov": fit.save} | files(fit, given, chosen)
        outputs.write(targets, writers)
    finally:
        print(fit.summary(), flush=True)


def _extras(given: Namespace) -> list[str]:
    asked = [flag for flag in _EXTRAS if getattr(given, flag) not in (None, False)]
    models = [flag for flag in ("latent", "group") if getattr(given, flag) is not None]
    if models and len(both := models + asked) > 1:
        raise InputError(f"--{both[0]} does not go with --{both[1]}. Drop one.")
    for flag, needs in (
        ("penalty", "group"),
        ("rho_joint", "group"),
        ("differences", "bootstrap"),
        ("pairs", "inference"),
    ):
        if getattr(given, flag) is not None and getattr(given, needs) in (None, False):
            raise InputError(f"--{flag.replace('_', '-')} needs --{needs}.")
    if asked and given.out is None:
        raise InputError(f"--{asked[0]} writes a file, so it needs --out.")
    return [name for flag in asked for name in _EXTRAS[flag]]


def _tables(fit: Any, names: tuple[str, ...], matrices: tuple[str, ...]) -> dict[str, Writer]:
    writers = {f"{name}.csv": outputs.table(getattr(fit, name)) for name in names}
    for name in matrices if fit.p <= plain.DENSE_UP_TO else ():
        writers[f"{name}.csv"] = outputs.table(getattr(fit, name), index=True)
    return writers


def _plain(fit: Any, given: Namespace, chosen: dict[str, Any]) -> dict[str, Writer]:
    tables = {}
    if given.inference:
        tables["inference.csv"] = fit.inference(pairs=given.pairs)
    if given.nodes is not None:
        bridges = fit.bridge(_communities(given.nodes) if given.nodes else None)
        nodes = pd.concat([fit.centrality(), bridges, fit.predictability()], axis=1)
        tables["nodes.csv"] = nodes.reset_index(names="variable")
    if given.bootstrap is not None:
        drawn = bootstrap(**chosen, draws=given.bootstrap)
        tables["bootstrap.csv"] = drawn.edges
        if fit.p <= plain.DENSE_UP_TO:
            tables["bootstrap_centrality.csv"] = drawn.centrality
        if given.differences:
            tables["differences.csv"] = drawn.differences(given.differences)
    writers = _tables(fit, ("edges", "scores", "checks"), _MATRICES)
    writers["fit.json"] = outputs.record(given, plain.to_dict(fit, matrices=False))
    return writers | {name: outputs.table(table) for name, table in tables.items()}


def _communities(file: str) -> dict[Any, Any]:
    table = read(file, header=True, row_names=False)
    if not {"variable", "community"} <= set(table):
        raise InputError(f"{file} needs a header with the columns variable and community.")
    return dict(zip(table.variable, table.community))


def _record(fit: Any, given: Namespace, own: dict[str, Any]) -> dict[str, Writer]:
    names = ("method", "rho", "p", "objective", "gap", "converged", "n_iter", "notes", "variables")
    return {"fit.json": outputs.record(given, {name: getattr(fit, name) for name in names} | own)}


def _latent(fit: Any, given: Namespace, chosen: dict[str, Any]) -> dict[str, Writer]:
    own = {"n": fit.n, "mu": fit.mu, "rank": fit.rank}
    return _tables(fit, ("edges", "scores", "checks"), _LATENT) | _record(fit, given, own)


def _joint(fit: Any, given: Namespace, chosen: dict[str, Any]) -> dict[str, Writer]:
    own = {"rho_joint": fit.rho_joint, "penalty": fit.penalty}
    own["groups"] = {str(name): plain.to_dict(each) for name, each in fit.fits.items()}
    checks = pd.concat({name: each.checks for name, each in fit.fits.items()}, names=["group"])
    writers = _tables(fit, ("edges", "scores"), ()) | _record(fit, given, own)
    return writers | {"checks.csv": outputs.table(checks.reset_index("group"))}
