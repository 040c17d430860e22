"""``sparsecov select``: a plain fit, or one of the other models."""

from argparse import Namespace
from typing import Any

import pandas as pd

from .._api.bootstrap import bootstrap
from .._api.select import select
from .._engine.entry import Entry
from .._errors import InputError
from .._models import MODELS
from .._results import plain
from .._results.evidence import Standard
from .._results.fit import Fit
from . import options, outputs
from .outputs import Writer

_MATRICES = ("precision", "covariance", "partial_correlation")
_FILES = ["edges.csv", "scores.csv", "checks.csv", "fit.json", "fit.sparsecov"]
# The flags that add files, which most models lack.
_EXTRAS = {
    "inference": ["inference.csv"],
    "evidence": ["evidence.csv", "evidence_contemporaneous.csv"],
    "bootstrap": [f"bootstrap{part}.csv" for part in ("", "_centrality", "_temporal", "_bridge")],
    "differences": ["differences.csv"], "nodes": ["nodes.csv"], "history": [],
}  # fmt: skip
# A model takes one of those flags if its result has this method.
_SERVED_BY = {"bootstrap": "_bootstrap", "inference": "inference", "evidence": "evidence"}


def run(given: Namespace) -> None:
    """Fit the model that the flags choose, write its files, and print its summary."""
    model, extras = _model(given), _extras(given)
    tables = (
        _MATRICES
        if model is None
        else model.result._MATRICES + model.result._TABLES + model.result._FITS
    )
    names = _FILES + [f"{name}.csv" for name in tables]
    targets = outputs.plan(given, names + extras, options.input_files(given))
    chosen = options.for_select(given)
    fit = select(**chosen) if model is None else model.select(**chosen, **_own(model, given))
    try:
        dashes = {} if given.evidence is None else {"evidence": _standard(given).level}
        writers = {
            "plot": outputs.picture(
                lambda figure: fit.plot(figure if model else figure.subplots(), **dashes)
            )
        }
        if given.out is not None:
            writers["fit.sparsecov"] = fit.save
            writers |= _tests(fit, given)
            writers |= _plain(fit, given, chosen) if model is None else _composite(fit, given)
        outputs.write(targets, writers)
    finally:
        print(fit.summary(), flush=True)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _model(given: Namespace) -> Entry | None:
    """Return the one whose first flag is given."""
    chosen = []
    for model in MODELS.values():
        first, *others = model.flags
        if getattr(given, first) is not None:
            chosen.append((first, model))
        elif stray := [name for name in others if getattr(given, name) is not None]:
            raise InputError(f"{_flag(stray[0])} needs {_flag(first)}.")
    result = chosen[0][1].result if chosen else None
    both = [name for name, _ in chosen]
    both += [name for name in _asked(given) if not hasattr(result, _SERVED_BY.get(name, ""))]
    if chosen and len(both) > 1:
        raise InputError(f"{_flag(both[0])} does not go with {_flag(both[1])}. Drop one.")
    return chosen[0][1] if chosen else None


def _own(model: Entry, given: Namespace) -> dict[str, Any]:
    """Return the arguments from the model's own flags. A column's name stays text."""
    return {
        flag.argument: text
        if flag.keywords.get("metavar") == "NAME" or text is True
        else options.number_or_name(text)
        for name, flag in model.flags.items()
        if flag.argument and (text := getattr(given, name)) is not None
    }


def _asked(given: Namespace) -> list[str]:
    return [
        flag
        for flag in _EXTRAS
        if getattr(given, flag) is not None and getattr(given, flag) is not False
    ]


def _extras(given: Namespace) -> list[str]:
    needed = {"differences": "bootstrap", "pairs": "inference", "level": "evidence"}
    for flag, needs in needed.items():
        if getattr(given, flag) is not None and getattr(given, needs) in (None, False):
            raise InputError(f"{_flag(flag)} needs {_flag(needs)}.")
    if given.pairs and given.temporal:
        raise InputError("--pairs does not go with --temporal, which tests every lag. Drop one.")
    if given.evidence is not None:
        _standard(given)  # refuses bad values before the work
    asked = _asked(given)
    if asked and given.out is None:
        raise InputError(f"{_flag(asked[0])} writes a file, so it needs --out.")
    return [name for flag in asked for name in _EXTRAS[flag]]


def _tables(fit: Any, names: tuple[str, ...], matrices: tuple[str, ...]) -> dict[str, Writer]:
    writers = {f"{name}.csv": outputs.table(getattr(fit, name)) for name in names}
    for name in matrices if fit.p <= plain.DENSE_UP_TO else ():
        writers[f"{name}.csv"] = outputs.table(getattr(fit, name), index=True)
    return writers


def _standard(given: Namespace) -> Standard:
    """Return the checked values of --evidence and --level."""
    return Standard.of(given.evidence, Standard().level if given.level is None else given.level)


def _tests(fit: Any, given: Namespace) -> dict[str, Writer]:
    tables = {}
    if given.inference:
        tables["inference.csv"] = fit.inference(**({"pairs": given.pairs} if given.pairs else {}))
    if given.evidence is not None:
        standard = _standard(given)
        tables["evidence.csv"] = fit.evidence(*standard)
        if given.temporal:
            tables["evidence_contemporaneous.csv"] = fit.contemporaneous.evidence(*standard)
    return {name: outputs.table(table) for name, table in tables.items()}


def _plain(fit: Fit, given: Namespace, chosen: dict[str, Any]) -> dict[str, Writer]:
    """Return the writers of a plain fit's files by name, after any bootstrap that is asked for."""
    tables = {}
    if given.nodes is not None:
        bridges = fit.bridge(options.communities(given.nodes) if given.nodes else None)
        nodes = pd.concat([fit.centrality(), bridges, fit.predictability()], axis=1)
        tables["nodes.csv"] = nodes.reset_index(names="variable")
    if given.bootstrap is not None:
        drawn = bootstrap(**chosen, draws=given.bootstrap)
        tables["bootstrap.csv"] = drawn.edges
        if fit.p <= plain.DENSE_UP_TO:
            tables["bootstrap_centrality.csv"] = drawn.centrality
        if given.differences:
            tables["differences.csv"] = drawn.differences(given.differences)
        if given.nodes is not None:
            tables["bootstrap_bridge.csv"] = drawn.bridge(bridges.community)
        if given.nodes == "":
            tables["nodes.csv"]["community_stability"] = drawn.communities.variables.stability.array
    writers = _tables(fit, ("edges", "scores", "checks"), _MATRICES)
    writers["fit.json"] = outputs.record(given, plain.to_dict(fit, matrices=False))
    return writers | {name: outputs.table(table) for name, table in tables.items()}


def _composite(fit: Any, given: Namespace) -> dict[str, Writer]:
    """Return the writers of the files of a latent, joint or temporal fit, by name."""
    names = ("method", "rho", "p", "objective", "gap", "converged", "n_iter", "notes", "variables")
    facts = {name: getattr(fit, name) for name in names + fit._NUMBERS}
    writers = _tables(fit, fit._TABLES, fit._MATRICES)
    if given.bootstrap is not None:
        drawn = bootstrap(fit, draws=given.bootstrap)
        tables = {"bootstrap.csv": drawn.edges, "bootstrap_temporal.csv": drawn.temporal}
        tables["bootstrap_centrality.csv"] = pd.concat(
            [drawn.centrality, drawn.temporal_centrality]
        )
        writers |= {name: outputs.table(table) for name, table in tables.items()}
    for name in fit._FITS:
        part = getattr(fit, name)
        if isinstance(part, dict):
            facts["groups"] = {str(key): plain.to_dict(each) for key, each in part.items()}
            checks = pd.concat({key: each.checks for key, each in part.items()}, names=["group"])
            writers["checks.csv"] = outputs.table(checks.reset_index("group"))
        else:
            facts[name] = part and plain.to_dict(part)
            writers |= {f"{name}.csv": outputs.table(part.edges)} if part else {}
    return writers | {"fit.json": outputs.record(given, facts)}
