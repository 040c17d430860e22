"""The lagged and the contemporaneous network of one series, or of many subjects."""

from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from ..._arguments import choice, flag, number, whole
from ..._data.correlations.centring import Centring
from ..._data.correlations.scores import standardized
from ..._data.preparation import transformed
from ..._data.rows.design import Rows
from ..._data.treatment import Series
from ..._engine import two_penalties
from ..._engine.options import FOR_THE_PLAIN_MODEL, WITHOUT_ROWS, Options, completed, takes
from ..._engine.plan import criterion_of
from ..._engine.prepare import prepare
from ..._engine.study import Study
from ..._errors import InputError
from ..._inputs import ColumnsLike, TableLike
from ..._problem.moments import Dense
from ..._references import cites
from ..._results.details import Deferred, FitDetails, method_name
from ..._results.fit import Fit, make_fit
from ..._runtime.progress import Progress
from ..._selection.auto import Auto, is_default
from ..._selection.criterion import Criterion, RhoLike, is_criterion
from ..._selection.cv import CV
from ..._selection.information import BIC, InformationCriterion
from ..._selection.model import FitAtRho, Model
from ..._selection.plane import Outcome
from ..._selection.search import Search
from ..._types import Array
from . import between, cautions, draws, series
from .correction import Correction
from .errors import Errors
from .problem import directed_correlations
from .result import TemporalFit
from .selection import Procedure, TemporalAt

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
    data: TableLike,
    rho: str | Criterion | float = "auto",
    rho_lagged: str | Criterion | float = "auto",
    *,
    subject: ColumnsLike = None,
    time: ColumnsLike = None,
    lags: int = 1,
    means: str = "corrected",
    detrend: bool = False,
    **given: Unpack[Options],
) -> TemporalFit:
    r"""Estimate which variables predict which at the next step, and which move together.

    It fits :math:`x_t = B x_{t-1} + e_t` on standardised columns. With :math:`S_B` the covariance
    of the residuals and X their precision, it minimises

    .. math:: \operatorname{tr}(S_B X) - \log\det X + \rho \|X\|_1 + 2 \rho_\text{lagged} \|B\|_1 .

    The penalties cover X off its diagonal, and all of B. Both stay on the standardised scale.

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
    lags = whole(lags, "lags")
    means = choice(means, "means", MEANS)
    given_rho = None if is_criterion(rho) else number(rho, "rho")
    given_lagged = None if is_criterion(rho_lagged) else number(rho_lagged, "rho_lagged")
    # The default chooses the correlation only if it chooses both penalties.
    study = prepare(
        data,
        options,
        rho if given_rho is None and is_default(rho_lagged) else "bic",
        stored=_MATRICES * lags**2,
        expected=["serial correlation"],
        series=Series(lags, means, flag(detrend, "detrend")),
    )
    assert study.table is not None
    rows = study.table.rows
    criterion = _criterion(study, rho, rho_lagged)
    model, past = series.with_lags(study.model, study.table, lags)
    study.notes += _notes_on_lags(study, model, past)

    procedure = Procedure(study.model.estimate.units, criterion, given_rho, given_lagged)
    within = None
    if means == "corrected" and rows.centred_within_subjects:
        procedure, within = _corrected(procedure, study, model, past)
    if not study.standardize:
        procedure = replace(procedure, scale=np.ones(study.model.p))
    with Progress(study.progress, "choosing both penalties") as progress:
        chosen = procedure.run(Search(model, None, progress, study.seed))
    if not isinstance(criterion, Auto):
        other = "rho_lagged" if given_lagged is None else None
        chosen = chosen._replace(how=two_penalties.how_chosen(rho, criterion, other))

    study.chooses(criterion, rho=given_rho is None, rho_lagged=given_lagged is None)
    study.record |= {
        "model": "temporal",
        "lags": lags,
        "repaired": model.repairable,
        "pilot": chosen.pilot,
        "step": rows.lags_in_words(lags),
        "means": _means_in_effect(rows, means),
    }
    pair = chosen.fit.pair
    errors = Errors(model, procedure)
    contemporaneous = _contemporaneous(study, model, chosen, errors)
    facts = {
        "model": "temporal",
        "rho_lagged": chosen.fit.rho_lagged,
        "lags": lags,
        "scores": chosen.rows,
        "notes": contemporaneous.notes,
    }
    directed = directed_correlations(pair.B, pair.X, np.linalg.inv(pair.X).diagonal())
    return TemporalFit(
        [contemporaneous, *_between(study, criterion, options, within)],
        facts,
        {"B": pair.B, "directed": directed} | errors.of_lags(),
        draws.Resampler(replace(study, model=model, table=None), procedure),
    )


def _notes_on_lags(study: Study, model: Model, past: Array) -> list[str]:
    """Return notes on what could make false lagged effects. `model` is of the rows and lags."""
    table = study.table
    sample = study.model.sample
    assert table is not None and sample is not None
    notes = cautions.of(sample, table.rows) if table.rows.centred else []
    if 2 * len(past) < len(table.values):
        notes.append(
            f"Only {len(past):,} of {len(table.values):,} rows have all their lags. If the times "
            "are irregular, give time as whole numbers that count the occasions."
        )
    if model.repairable:
        notes.append(model.repaired()[1])
    return notes


def _contemporaneous(
    study: Study, model: Model, chosen: Outcome[TemporalAt], errors: Errors
) -> Fit:
    """Tell the user the study's notes, and return the graph of the residuals as a `Fit`."""
    pair, rho, _ = chosen.fit
    point = FitAtRho(rho, pair.solution, model.n * pair.misfit)
    notes = study.told + two_penalties.told(study, study.notes, [point])
    details = FitDetails(
        X=pair.solution.X,
        units=np.ones(study.model.p),
        variables=study.variables,
        log_det=pair.solution.log_det,
        tol=model.settings.tol,
        moments=Dense(pair.residual),
        deviance=point.deviance,
        how=chosen.how,
        standardized=study.standardize,
        correlation=study.correlation,
        checks=[list(check) for check in study.checks if check.check != "serial correlation"],
        method=method_name(_METHOD, adaptive=False, refit=False, staged=chosen.pilot is not None),
        sampling=Deferred(errors.of_contemporaneous(pair)),
        record=study.record,
    )
    return make_fit(rho, model.n, pair.solution, notes, details)


def _criterion(study: Study, rho: RhoLike, rho_lagged: RhoLike) -> Auto | InformationCriterion | CV:
    """Return the one criterion of both penalties. Beside a given one, "auto" means BIC."""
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
    lagged = procedure.lagged(model)
    centring = correction.centring
    variances = lagged.present.diagonal()
    blur = variances * (correction.noise + correction.missing_odds * (1 + correction.noise))
    within = centring.within_means(lagged.whole()) + 2 * centring.of_means[0] * np.diag(blur)
    within *= np.outer(procedure.scale, procedure.scale)
    cost = procedure.inflation.cross
    if cost > _COSTLY:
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
    table = study.table
    sample = study.model.sample
    assert table is not None and sample is not None
    if table.rows.subject is None or not table.rows.centred:
        return []
    subjects = table.rows.subject.values
    values = table.values
    if within is not None:  # which is on the scale of the scores that were centred
        if np.median(np.unique(subjects, return_counts=True)[1]) < between.FEWEST_ROWS:
            return []
        _, mean, scale = standardized(values, table.rows.weights)
        values = transformed(table, sample.correlation, mean, scale)[0]
    frame = pd.DataFrame(values, columns=table.variables.index)
    fit = between.network(frame, subjects, within, criterion, options)
    return [] if fit is None else [fit]
