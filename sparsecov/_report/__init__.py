"""A whole study as one HTML file."""

import contextlib
import itertools
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from .._arguments import whole
from .._data.columns.roles import ROW_OPTIONS, annotated
from .._engine import groups
from .._engine.bootstrap import bootstrapped
from .._engine.comparison import compared
from .._engine.draws import fit_of
from .._engine.options import Options, completed, takes
from .._engine.prepare import prepare
from .._engine.stability import case_dropping
from .._errors import ConvergenceWarning, DataWarning, InputError, listing, warn
from .._files.attributes import FIRST_ROW, VALUE_LABELS
from .._inputs import ColumnsLike, TableLike
from .._models.temporal.api import select_temporal
from .._runtime.files import replacing
from .._selection.criterion import RhoLike
from .._types import FilePath
from .content import sections
from .findings import STANDARD, Findings
from .page import page

_DRAWS, _DRAWS_IF_LARGE, _LARGE = 500, 200, 100  # variables
_MOST_VARIABLES, _MOST_GROUPS = 3000, 5


@takes(ignores=["history"])
def report(
    data: TableLike | None,
    path: FilePath,
    rho: RhoLike = "auto",
    group: ColumnsLike = None,
    *,
    draws: int | None = None,
    permutations: int | None = None,
    title: str | None = None,
    **given: Unpack[Options],
) -> Path:
    """Fit a network, test its stability, compare groups, and write it all as one web page.

    It opens with the findings in plain words, from `Fit.evidence` and `compare`.
    The file needs no server and no network connection. It prints in full, and each figure and
    table can be downloaded. With `lags`, it also has the networks of `select_temporal`.

    Parameters
    ----------
    data : DataFrame, array or path
        One observation in each row. With cov=, nothing is resampled.
    path : str or path
        The HTML file to write.
    rho : str, criterion, float or (p, p) matrix
        The penalty, or how to choose it: "auto", "bic", "ebic", "aic", "cv", "stars" or "ttest".
    group : column, or one label for each row
        Each pair of its groups, of which there may be five, is compared.
    draws : int
        For `bootstrap`, and again for `stability`. By default 500, or 200 above 100 variables.
        0 leaves both out.
    permutations : int
        For `compare`; by default as many.
    title : str
        Of the page.

    Returns
    -------
    Path
        Of the file.

    Examples
    --------
    >>> import sparsecov
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> file = pathlib.Path(folder.name, "marks.html")
    >>> sparsecov.report(sparsecov.datasets.marks(), file, draws=0).name
    'marks.html'
    >>> folder.cleanup()
    """
    options = completed(given, "report")
    target = _target(path, data)
    title = title or (Path(data).name if isinstance(data, str | os.PathLike) else "Network study")
    data = annotated(data, options, group)
    notes: list[str] = []
    data, group, first_row = _numbered(data, group, options)
    members: dict[Any, Any] = {}
    column = group if isinstance(group, str) else getattr(group, "name", None) or "group"
    if group is not None:
        labels = getattr(data, "attrs", {}).get(VALUE_LABELS, {}).get(column, {})
        data, members = groups.split(data, group, notes)
        if len({labels.get(name, name) for name in members}) == len(members):
            members = {labels.get(name, name): rows for name, rows in members.items()}
        if len(members) > _MOST_GROUPS:
            raise InputError(
                f"A report compares at most {_MOST_GROUPS} groups, not {listing(members)}. "
                "Merge some."
            )
        groups.require_rows({name: len(rows) for name, rows in members.items()})
    study = prepare(data, options, rho)
    if study.model.p > _MOST_VARIABLES:
        raise InputError(
            f"{study.model.p:,} variables are too many for a page. Keep {_MOST_VARIABLES:,} or "
            "fewer."
        )
    usual = _DRAWS if study.model.p <= _LARGE else _DRAWS_IF_LARGE
    draws = usual if draws is None else draws and whole(draws, "draws", 10)
    permutations = whole((draws or usual) if permutations is None else permutations, "permutations")
    fit, refit = fit_of(study, rho)
    notes = [f"For the comparison: {note}" for note in notes]
    findings = Findings(
        fit, options["seed"], None if data is None else len(data), notes, str(column), first_row
    )
    if fit.n is not None:
        with _heard(findings, "Findings"):
            findings.evidence = fit.evidence(*STANDARD)
    if options["lags"]:
        with _heard(findings, "In time"):
            _in_time(findings, data, rho, options, draws)
    if draws and study.model.sample is not None:
        with _heard(findings, "Stability"):
            findings.bootstrap = bootstrapped(fit, refit, draws, 0.95)
            findings.stability = case_dropping(fit, refit, draws)
    for pair in itertools.combinations(members, 2):
        tables, own = groups.by_group(data, {name: members[name] for name in pair}, options)
        with _heard(findings, "Groups"):
            result = compared(
                tables, None, rho, own, permutations, normal_scores=study.normal_scores
            )
        findings.comparisons.append(result)
    with replacing(target) as temporary:
        Path(temporary).write_text(page(title, sections(findings)), "utf-8")
    return target


def _numbered(data: Any, group: Any, options: Options) -> tuple[Any, Any, int | None]:
    """Give rows that are only counted their numbers in a spreadsheet, and return the first one's.

    That is the row of the file or, for a frame, the row below a header. Vectors that go by the
    frame's labels are renumbered with it, in `options` too.
    """
    index = data.index if isinstance(data, pd.DataFrame) else None
    if not (isinstance(index, pd.RangeIndex) and index.step == 1 and index.start in (0, 1)):
        return data, group, None
    first = data.attrs.get(FIRST_ROW, 2 - index.start) + index.start

    def renumbered(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: renumbered(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [renumbered(each) for each in value]
        if isinstance(value, pd.Series | pd.DataFrame) and index.isin(value.index).all():
            return value.set_axis(value.index + (first - index.start))
        return value

    own: Any = options
    own |= {name: renumbered(own[name]) for name in ROW_OPTIONS}
    data = renumbered(data)
    data.attrs = data.attrs | {FIRST_ROW: 0} if FIRST_ROW in data.attrs else data.attrs
    return data, renumbered(group), first


@contextlib.contextmanager
def _heard(findings: Findings, section: str) -> Iterator[None]:
    """Our warnings go into that section of the page, and then on to the user."""
    with warnings.catch_warnings(record=True) as caught:
        for category in (DataWarning, ConvergenceWarning):
            warnings.simplefilter("always", category)
        yield
    for each in caught:
        if not issubclass(each.category, DataWarning | ConvergenceWarning):
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        elif (words := str(each.message)) not in findings.fit.notes:
            findings.warnings.setdefault(section, []).append(words)
            warn(words, each.category)


def _in_time(findings: Findings, data: Any, rho: Any, options: Options, draws: int) -> None:
    """Add the networks in time to the findings.

    If that model lacks one of the options, the report says so and goes on without it.
    """
    try:
        findings.temporal = select_temporal(data, rho, **options)
        findings.contemporaneous_evidence = findings.temporal.contemporaneous._evidence(STANDARD)[0]
        if findings.temporal._is_testable():
            findings.temporal_evidence = findings.temporal.evidence(*STANDARD)
        findings.temporal_bootstrap = findings.temporal._bootstrap(draws, 0.95) if draws else None
    except InputError as error:
        findings.notes.append(note := f"The lagged network was left out: {error}")
        warn(note, DataWarning)


def _target(path: Any, data: Any) -> Path:
    """Checked before the work starts."""
    if not isinstance(path, str | os.PathLike):
        raise InputError("path must name the file to write, such as 'report.html'.")
    target = Path(path).expanduser()
    source = Path(data).expanduser() if isinstance(data, str | os.PathLike) else None
    if source and source.exists() and target.exists() and target.samefile(source):
        raise InputError(f"Writing {path} would replace the data. Choose another name.")
    if target.is_dir() or not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")
    return target
