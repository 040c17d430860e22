"""What a fitted Gaussian says about new rows: their cells' expectations, and their density."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.account import Account
from .._data.columns.new_rows import new_rows
from .._data.variables import Variables
from .._errors import DataWarning, InputError, joined, warn
from .._inputs import Labelled, TableLike
from .._runtime.threads import checkpoint
from .._types import Array

DENSE_UP_TO = 2000  # variables; the rows of a dense precision are quicker to pick


class _Conditional(NamedTuple):
    expected: Array  # n x p: each cell given the other observed cells of its row
    log_density: Array  # of each row's observed cells


@dataclass(frozen=True)
class Gaussian:
    """A fit's distribution, in the data's units."""

    mean: Array | None
    precision: Any  # an array, or a SciPy CSR array
    log_det: float  # of the precision
    variables: Variables
    account: Account | None = None

    def predict(self, data: TableLike) -> Labelled:
        """Return each cell's expectation given the other observed cells of its row."""
        frame, _, values = self._read(data)
        expected = self._conditional(values).expected
        if frame is None:
            return expected
        return pd.DataFrame(expected, frame.index, self.variables.index.copy())

    def impute(self, data: Any) -> Any:
        """Return a copy of the data in which the variables' missing cells are filled."""
        frame, columns, values = self._read(data)
        absent = np.isnan(values)
        incomplete = absent.any(axis=1)
        filled = values.copy()
        filled[incomplete] = np.where(
            absent[incomplete], self._conditional(values[incomplete]).expected, values[incomplete]
        )
        if frame is None:
            whole = np.array(
                data.toarray() if hasattr(data, "toarray") else data, np.float64, ndmin=2
            )
            whole[:, columns] = filled
            return whole
        frame = frame.copy()
        for k in np.flatnonzero(absent.any(axis=0)).tolist():
            frame.isetitem(int(columns[k]), filled[:, k])
        return frame

    def score_samples(self, data: TableLike) -> pd.Series | Array:
        """Return the log-density of each row's observed cells."""
        frame, _, values = self._read(data)
        scores = self._conditional(values).log_density
        return scores if frame is None else pd.Series(scores, frame.index, name="log_density")

    def _read(self, data: TableLike) -> tuple[pd.DataFrame | None, Array, Array]:
        """Return what `new_rows` does, after checking that this fit can predict."""
        if self.mean is None:
            raise InputError(
                "This fit holds no means, since it is of a covariance matrix or of the residuals "
                "of a temporal model. Fit the observations with select(data)."
            )
        if self.account is not None and self.account.adjustments:
            warn(
                f"The fit is of values that were adjusted for {joined(self.account.adjustments)}, "
                "but these rows are taken as they are. Adjust them in the same way first.",
                DataWarning,
            )
        return new_rows(data, self.variables, dict(self.account.levels) if self.account else {})

    def _conditional(self, values: Array) -> _Conditional:
        """Return the cells' expectations and the rows' densities, once for each missing pattern.

        With K the precision, the missing part m has the mean -K_mm^-1 K_mo z_o, and the observed
        part o has the precision K_oo - K_om K_mm^-1 K_mo.
        """
        K = self.precision
        absent = np.isnan(values)
        p = values.shape[1]
        Z = np.where(absent, 0.0, values - self.mean)
        diagonals = np.tile(K.diagonal(), (len(Z), 1))
        log_dets = np.full(len(Z), self.log_det)
        patterns = dict[bytes, list[int]]()
        for row in np.flatnonzero(absent.any(axis=1)).tolist():
            patterns.setdefault(absent[row].tobytes(), []).append(row)
        for rows in patterns.values():
            checkpoint()
            missing = np.flatnonzero(absent[rows[0]])
            of_missing = K[missing] if isinstance(K, np.ndarray) else K[missing].toarray()
            slopes = np.linalg.solve(of_missing[:, missing], of_missing)
            Z[np.array(rows)[:, None], missing] = -Z[rows] @ slopes.T
            diagonals[rows] -= (of_missing * slopes).sum(axis=0)
            log_dets[rows] -= np.linalg.slogdet(of_missing[:, missing])[1]
        pull = (K @ Z.T).T
        expected = Z - np.divide(pull, diagonals, out=np.zeros_like(Z), where=~absent)
        constants = (p - absent.sum(axis=1)) * math.log(2 * math.pi)
        log_density = (log_dets - np.einsum("ij,ij->i", Z, pull) - constants) / 2
        return _Conditional(expected + self.mean, log_density)


class Predicts:
    """The methods of a result that is one Gaussian distribution."""

    def _gaussian(self) -> Gaussian:
        raise NotImplementedError

    def predict(self, data: TableLike) -> Labelled:
        """Give each cell's expected value, given the other observed cells of its row.

        A cell's own value is not used, so the differences from the data are honest errors of
        prediction. It is linear in the data's units, whichever correlation was fitted.

        Parameters
        ----------
        data : DataFrame, array or path
            Rows with the fit's variables: by name if both have names, and else by position.

        Returns
        -------
        DataFrame or ndarray
            One row for each of the data's, and one column for each variable.

        Examples
        --------
        >>> import sparsecov
        >>> marks = sparsecov.datasets.marks()
        >>> sparsecov.select(marks, "cv").predict(marks).shape
        (88, 5)
        """
        return self._gaussian().predict(data)

    def impute(self, data: TableLike) -> Labelled:
        """Fill each missing cell with its expected value, given the rest of its row.

        The filled values have no noise, so they make correlations look stronger and surer than they
        are. To estimate a network, give `select` the data with their missing values.

        Parameters
        ----------
        data : DataFrame, array or path
            As in `predict`.

        Returns
        -------
        DataFrame or ndarray
            A copy with all the data's columns. An ordered column that is filled becomes numbers.

        Examples
        --------
        >>> import sparsecov
        >>> marks = sparsecov.datasets.marks()
        >>> int(sparsecov.select(marks).impute(marks.mask(marks < 10)).isna().sum().sum())
        0
        """
        return self._gaussian().impute(data)

    def score_samples(self, data: TableLike) -> pd.Series | Any:
        """Give each row's Gaussian log-density, which is low for a row that the fit finds unusual.

        A row with missing cells gets the density of its observed ones.

        Parameters
        ----------
        data : DataFrame, array or path
            As in `predict`.

        Returns
        -------
        Series or ndarray

        Examples
        --------
        >>> import sparsecov
        >>> marks = sparsecov.datasets.marks()
        >>> fit = sparsecov.select(marks, "bic")
        >>> bool(abs(fit.score_samples(marks).sum() - fit.log_likelihood) < 1e-6)
        True
        """
        return self._gaussian().score_samples(data)
