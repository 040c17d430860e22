"""The lagged and the contemporaneous network of one series, or of many subjects."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..._api import two_penalties
from ..._api.options import FOR_THE_PLAIN_MODEL, WITHOUT_ROWS, Options, completed, takes
from ..._api.select import criterion_of
from ..._api.study import Study, prepare
from ..._arguments import choice, flag, number, whole
from ..._data.centring import Centring
from ..._data.correlations import standardized
from ..._data.preparation import Series, transformed
from ..._data.rows import Rows
from ..._errors import InputError
from ..._problem.moments import Dense
from ..._references import cites
from ..._results.details import Deferred, FitDetails, method_name
from ..._results.fit import Fit, make_fit
from ..._runtime.progress import Progress
from ..._selection.auto import Auto, is_default
from ..._selection.criterion import Criterion
from ..._selection.cv import CV
from ..._selection.information import BIC, InformationCriterion
from ..._selection.model import FitAtRho, Model
from ..._selection.search import Search
from ..._types import Array
from . import between, cautions, draws, series
from .correction import Correction
from .errors import Errors
from .problem import directed_correlations
from .result import TemporalFit
from .selection import Procedure

MEANS = ("corrected", "centred", "pooled")

_METHOD = "graphical vector autoregression"
_MATRICES = 30  # of order p, for each lag squared
_COSTLY = 3.0  # a factor on the variance of the lagged effects that the user must hear of
_REFUSED = (
    *WITHOUT_ROWS, *FOR_THE_PLAIN_MODEL, "penalize_diagonal", "rhos", "weights", "zeros", "start",
)  # fmt: skip


@cites("rothman2010", "wild2010", "abegaz2013")
@takes(refuses=_REFUSED)
def select_temporal(  # type: ignore[misc]
    data: Any, rho: Any = "auto", rho_lagged: Any = "auto", *, subject: Any = None,
    time: Any = None, lags: int = 1, means: str = "corrected", detrend: bool = False,
    **given: Unpack[Options],
) -> TemporalFit:  # fmt: skip
    """Estimate which variables predict which at the next step, and which move together.

    It fits x_t = B x_(t-1) + e_t on standardised columns. With S_B the covariance of the residuals
    and X their precision, it minimises <S_B, X> - log det X + rho |X|_1 + 2 rho_lagged |B|_1, over
    the entries of X off its diagonal and all of B. Both stay on the standardised scale.

    Parameters
    ----------
    data : DataFrame, array or path
        One occasion in each row. Without `time` or an index of dates, each subject's rows are
        consecutive steps.
    rho : str, criterion or float
        "auto", "bic", "ebic", "aic" or "cv", or such an object; or the penalty on X. The folds of
        cross-validation are subjects, or blocks of time.
    rho_lagged : "auto", criterion or float
        The penalty on B. "auto" follows rho's criterion. If just one penalty is a number, BIC
        chooses an "auto" one.
    subject : column or vector
        Whose row it is. All subjects share B and X.
    time : column, vector, or the two columns (day, beep)
        Numbers, dates or times of day. A lag joins only rows that are about one step apart, and
        never crosses the day of a pair.
    lags : int
        How many earlier rows predict each row.
    means : {"corrected", "centred", "pooled"}
        "corrected" centres the rows within each subject, and removes the bias that this leaves in
        the lags. "centred" only centres them, as mlGraphicalVAR does. "pooled" removes one mean for
        each wave, which gives the cross-lagged panel network; it replaces "corrected", with a
        warning, if most subjects have two rows.
    detrend : bool
        Whether each subject's own linear trend is removed too.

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
    lags, means = whole(lags, "lags"), choice(means, "means", MEANS)
    given_rho, given_lagged = (
        None if isinstance(value, str | Criterion) else number(value, name)
        for name, value in (("rho", rho), ("rho_lagged", rho_lagged))
    )
    named = rho if given_rho is None and given_lagged is None and is_default(rho_lagged) else "bic"
    study = prepare(
        data, options, named, stored=_MATRICES * lags**2, expected=["serial correlation"],
        series=Series(lags, means, flag(detrend, "detrend")),
    )  # fmt: skip
    plain, table = study.model, study.table
    assert plain.sample is not None and table is not None
    criterion = _criterion(study, rho, rho_lagged)
    model, past = series.with_lags(plain, table, lags)
    if table.rows.centred:
        study.notes += cautions.of(plain.sample, table.rows)
    if 2 * len(past) < len(table.values):
        study.notes.append(
            f"Only {len(past):,} of {len(table.values):,} rows have all their lags. If the times "
            "are irregular, give time as whole numbers that count the occasions."
        )
    if model.repairable:
        study.notes.append(model.repaired()[1])
    procedure, within = Procedure(plain.estimate.units, criterion, given_rho, given_lagged), None
    if means == "corrected" and table.rows.centred_within_subjects:
        procedure, within = _corrected(procedure, study, model, past)
    if not study.standardize:
        procedure = replace(procedure, scale=np.ones(plain.p))
    with Progress(study.progress, "choosing both penalties") as progress:
        pair, rho_found, lagged_found, rows, how = procedure.run(
            Search(model, None, progress, study.seed)
        )
    if not isinstance(criterion, Auto):
        how = two_penalties.how_chosen(rho, criterion, "rho_lagged" * (given_lagged is None))
    point = FitAtRho(rho_found, pair.solution, model.n * pair.misfit)
    notes = study.told + two_penalties.told(study, study.notes, [point])
    study.chooses(
        criterion, "rho" if given_rho is None else None,
        "rho_lagged" if given_lagged is None else None,
    )  # fmt: skip
    errors = Errors(model, procedure)
    details = FitDetails(
        pair.solution.X, np.ones(plain.p), study.variables, pair.solution.log_det,
        model.settings.tol, Dense(pair.residual), point.deviance, how=how,
        standardized=study.standardize, correlation=study.correlation,
        checks=[list(check) for check in study.checks if check.check != "serial correlation"],
        method=method_name(_METHOD, False, False, isinstance(criterion, Auto)),
        sampling=Deferred(errors.of_contemporaneous(pair)),
        record=study.record | {
            "model": "temporal",
            "lags": lags,
            "repaired": model.repairable,
            "pilot": "glasso" if isinstance(criterion, Auto) else None,
            "step": table.rows.lags_in_words(lags),
            "means": _means_in_effect(table.rows, means),
        },
    )  # fmt: skip
    parts = [make_fit(rho_found, model.n, pair.solution, notes, details)]
    parts += _between(study, criterion, options, within)
    facts = {"model": "temporal", "rho_lagged": lagged_found, "lags": lags}
    directed = directed_correlations(pair.B, pair.X, np.linalg.inv(pair.X).diagonal())
    redraw = draws.Resampler(replace(study, model=model, table=None), procedure)
    arrays = {"B": pair.B, "directed": directed} | errors.of_lags()
    return TemporalFit(parts, facts | {"scores": rows, "notes": notes}, arrays, redraw)


def _criterion(study: Study, rho: Any, rho_lagged: Any) -> Auto | InformationCriterion | CV:
    first, second = (criterion_of(each, study) for each in (rho, rho_lagged))
    named = [each for each in (first, second) if each is not None and not isinstance(each, Auto)]
    if len(named) == 2 and first != second:
        raise InputError("rho and rho_lagged name different criteria. Name one, in rho.")
    if named:
        return two_penalties.of_two_penalties(named[0])
    return first if isinstance(first, Auto) and second is not None else BIC()


def _corrected(
    procedure: Procedure, study: Study, model: Model, past: Array
) -> tuple[Procedure, between.Within]:
    """Add the correction for centring to the procedure, for the `model` of the rows and lags.

    Also returns the within-person part of the covariance of the subjects' means.
    """
    assert study.table is not None and study.model.sample is not None and model.sample is not None
    correction = Correction.of(Centring.of(study.table.rows, past), study.model.sample)
    procedure = replace(
        procedure, correction=correction, inflation=correction.inflation(model.sample)
    )
    lagged, centring = procedure.lagged(model), correction.centring
    variances = lagged.present.diagonal()
    blur = variances * (correction.noise + correction.gaps * (1 + correction.noise))
    within = centring.within_means(lagged.whole()) + 2 * centring.of_means[0] * np.diag(blur)
    within *= np.outer(procedure.scale, procedure.scale)
    if (cost := procedure.inflation.cross) > _COSTLY:
        study.notes.append(
            "With so few rows a subject, removing the bias of centring is costly: the lagged "
            f"effects are only as certain as {max(model.n / cost, 3):,.0f} rows of one long series "
            "would make them. An effect that was not found may well be there."
        )
    scale = procedure.scale * np.sqrt(variances)
    return replace(procedure, scale=scale), between.Within(within, procedure.inflation.of_means)


def _means_in_effect(rows: Rows, means: str) -> str | None:
    """Name what was done about the subjects' means; None for one series."""
    if not rows.centred:
        return "pooled"
    return means if rows.centred_within_subjects else None


def _between(
    study: Study, criterion: Criterion, options: Options, within: between.Within | None
) -> list[Fit]:
    """Return the network of the subjects' means in a list, which is empty if there is none."""
    table, sample = study.table, study.model.sample
    assert table is not None and sample is not None
    if table.rows.subject is None or not table.rows.centred:
        return []
    subjects, values = table.rows.subject.values, table.values
    if within is not None:  # which is on the scale of the scores that were centred
        if np.median(np.unique(subjects, return_counts=True)[1]) < between.FEWEST_ROWS:
            return []
        _, mean, scale = standardized(values, table.rows.weights)
        values = transformed(table, sample.correlation, mean, scale)[0]
    frame = pd.DataFrame(values, columns=table.variables.index)
    fit = between.network(frame, subjects, within, criterion, options)
    return [] if fit is None else [fit]
