"""The commands that start from a saved result: citation, methods, predict and sample-size."""

from argparse import Namespace
from pathlib import Path

import pandas as pd

from .._api.sample_size import sample_size as planned
from .._errors import InputError
from .._files import read
from .._loading import load
from .._results.citation import citation as references
from .._results.methods import methods_text
from . import options, outputs

_OF_A_PLAN = (
    "measure", "target", "assurance", "minimum", "n", "draws", "seed", "n_jobs", "progress",
)  # fmt: skip


def citation(given: Namespace) -> None:
    """Print the references of a saved result, or of the default."""
    print(references(given.file and load(given.file), "bibtex" if given.bibtex else "text"))


def methods(given: Namespace) -> None:
    """Print the methods text of saved results."""
    print(methods_text([load(file) for file in given.files]))


def predict(given: Namespace) -> None:
    """Write what a saved fit says about the rows of a file."""
    inputs = [Path(file).expanduser() for file in (given.fit, given.file)]
    targets = outputs.plan(given, ["predicted.csv", "imputed.csv", "log_density.csv"], inputs)
    fit, rows = load(given.fit), read(given.file)
    if not hasattr(fit, "predict"):
        raise InputError(
            f"{given.fit} is no plain or latent fit. Name one from 'sparsecov select'."
        )
    tables = {"predicted.csv": fit.predict(rows)}
    if given.impute:
        tables["imputed.csv"] = fit.impute(rows)
    if given.score:
        tables["log_density.csv"] = fit.score_samples(rows).to_frame()
    named = not isinstance(rows.index, pd.RangeIndex)
    outputs.write(
        targets, {name: outputs.table(each, index=named) for name, each in tables.items()}
    )
    print(f"Wrote {', '.join(str(targets.files[name]) for name in tables)}")


def sample_size(given: Namespace) -> None:
    """Plan a study from a saved fit or a matrix."""
    names = ["sample_size.csv", "sample_size.sparsecov"]
    targets = outputs.plan(given, names, [Path(given.file).expanduser()])
    own = {name: value for name in _OF_A_PLAN if (value := getattr(given, name)) is not None}
    rho = options.number_or_name(given.rho or "auto")
    result = planned(options.fit_or_matrix(given.file), rho=rho, **own)
    print(result.summary(), flush=True)
    writers = {
        "sample_size.csv": outputs.table(result.table),
        "sample_size.sparsecov": result.save,
        "plot": outputs.picture(lambda figure: result.plot(figure.subplots())),
    }
    outputs.write(targets, writers)
