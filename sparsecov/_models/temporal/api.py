"""The lagged and the contemporaneous network of one series, or of many subjects."""

import functools
import warnings
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ..._api import two_penalties
from ..._api.options import FOR_THE_PLAIN_MODEL, WITHOUT_ROWS, Options, completed, takes
from ..._api.select import criterion_of, selected
from ..._api.study import Study, prepare
from ..._arguments import number, whole
from ..._errors import DataWarning, InputError
from ..._problem.moments import Dense
from ..._references import cites
from ..._results.details import FitDetails, method_name
from ..._results.fit import Fit, make_fit
from ..._runtime.progress import Progress
from ..._selection.auto import Auto, is_default
from ..._selection.criterion import Criterion
from ..._selection.cv import CV
from ..._selection.information import BIC, InformationCriterion
from ..._selection.model import FitAtRho
from ..._selection.search import Search
from . import draws, series
from .problem import directed_correlations
from .result import TemporalFit
from .selection import Procedure

_METHOD = "graphical vector autoregression"
_MATRICES = 30  # of order p, for each lag squared
_REFUSED = (
    *WITHOUT_ROWS, *FOR_THE_PLAIN_MODEL, "penalize_diagonal", "rhos", "weights", "zeros", "start",
)  # fmt: skip


@cites("rothman2010", "wild2010", "abegaz2013")
@takes(refuses=_REFUSED)
def select_temporal(  # type: ignore[misc]
    data: Any, rho: Any = "auto", rho_lagged: Any = "auto", *, subject: Any = None,
    time: Any = None, lags: int = 1, **given: Unpack[Options],
) -> TemporalFit:  # fmt: skip
    """Estimate which variables predict which at the next step, and which move together.

    It fits x_t = B x_(t-1) + e_t on standardised columns. With S_B the covariance of the residuals
    and X their precision, it minimises <S_B, X> - log det X + rho |X|_1 + 2 rho_lagged |B|_1, over
    the entries of X off its diagonal and all of B. Both stay on the standardised scale.

    Parameters
    ----------
    data : DataFrame, array or path
        One occasion in each row. Without `time`, each subject's rows are consecutive steps.
    rho : str, criterion or float
        "auto", "bic", "ebic", "aic" or "cv", or such an object; or the penalty on X. The folds of
        cross-validation are subjects, or blocks of time.
    rho_lagged : "auto", criterion or float
        The penalty on B. "auto" follows rho's criterion. If just one penalty is a number, BIC
        chooses an "auto" one.
    subject : column or vector
        Whose row it is. Rows are centred within their subject, and all subjects share B and X.
    time : column, vector, or the two columns (day, beep)
        A lag joins only rows that are one step apart, and never crosses a day.
    lags : int
        How many earlier rows predict each row.

    Returns
    -------
    TemporalFit

    Examples
    --------
    >>> import numpy as np
    >>> rows = np.random.default_rng(0).standard_normal((500, 3))
    >>> rows[1:, 2] += 0.5 * rows[:-1, 0]
    >>> select_temporal(rows).temporal[["source", "target"]].values.tolist()
    [[0, 2]]
    """
    options = completed({**given, "subject": subject, "time": time}, "select_temporal")
    lags = whole(lags, "lags")
    given_rho, given_lagged = (
        None if isinstance(value, str | Criterion) else number(value, name)
        for name, value in (("rho", rho), ("rho_lagged", rho_lagged))
    )
    named = rho if given_rho is None and given_lagged is None and is_default(rho_lagged) else "bic"
    study = prepare(
        data, options, named, stored=_MATRICES * lags**2, expected=["serial correlation"],
        series=True,
    )  # fmt: skip
    plain, table = study.model, study.table
    assert plain.sample is not None and table is not None
    criterion = _criterion(study, rho, rho_lagged)
    model, past = series.with_lags(plain, table, lags)
    study.notes += series.drifts(plain.sample, table)
    if 2 * len(past) < len(table.values):
        study.notes.append(
            f"Only {len(past):,} of {len(table.values):,} rows have all their lags. If the times "
            "are irregular, give time as whole numbers that count the occasions."
        )
    if model.repairable:
        study.notes.append(model.repaired()[1])
    scale = plain.estimate.units if study.standardize else np.ones(plain.p)
    procedure = Procedure(scale, criterion, given_rho, given_lagged)
    with Progress(study.progress, "choosing both penalties") as progress:
        pair, rho_found, lagged_found, rows, how = procedure.run(
            Search(model, None, progress, study.seed)
        )
    if not isinstance(criterion, Auto):
        how = two_penalties.how_chosen(rho, criterion, "rho_lagged" * (given_lagged is None))
    point = FitAtRho(rho_found, pair.solution, model.n * pair.misfit)
    notes = study.told + two_penalties.told(study, study.notes, [point])
    details = FitDetails(
        pair.solution.X, np.ones(plain.p), study.variables, pair.solution.log_det,
        model.settings.tol, Dense(pair.residual), point.deviance, how=how,
        standardized=study.standardize, correlation=study.correlation,
        checks=[list(check) for check in study.checks if check.check != "serial correlation"],
        method=method_name(_METHOD, False, False, isinstance(criterion, Auto)),
        record={"pilot": "glasso" if isinstance(criterion, Auto) else None},
    )  # fmt: skip
    parts = [make_fit(rho_found, model.n, pair.solution, notes, details)]
    parts += _between(study, criterion, options)
    facts = {"model": "temporal", "rho_lagged": lagged_found, "lags": lags}
    directed = directed_correlations(pair.B, pair.X, np.linalg.inv(pair.X).diagonal())
    redraw = functools.partial(draws.around, replace(study, model=model, table=None), procedure)
    return TemporalFit(
        parts, facts | {"scores": rows, "notes": notes}, {"B": pair.B, "directed": directed}, redraw
    )


def _criterion(study: Study, rho: Any, rho_lagged: Any) -> Auto | InformationCriterion | CV:
    first, second = (criterion_of(each, study) for each in (rho, rho_lagged))
    named = [each for each in (first, second) if each is not None and not isinstance(each, Auto)]
    if len(named) == 2 and first != second:
        raise InputError("rho and rho_lagged name different criteria. Name one, in rho.")
    if named:
        return two_penalties.of_two_penalties(named[0])
    return first if isinstance(first, Auto) and second is not None else BIC()


def _between(study: Study, criterion: Criterion, options: Options) -> list[Fit]:
    assert study.table is not None
    if (means := series.means(study.table)) is None:
        return []
    own = completed({name: options.get(name) for name in ("seed", "tol", "n_jobs")}, "select")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # its own notes have them
        return [
            selected(
                means, replace(criterion, folds=5) if isinstance(criterion, CV) else criterion, own
            )
        ]
