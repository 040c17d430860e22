"""Small real data sets. SOURCES.md, beside the files, has their credits and terms."""

from importlib import resources

import pandas as pd

__all__ = ["breast_cancer", "marks"]


def _load(name: str) -> pd.DataFrame:
    with (resources.files(__name__) / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file)


def marks() -> pd.DataFrame:
    """Load the marks of 88 students in five examinations (Mardia, Kent and Bibby, 1979).

    Returns
    -------
    DataFrame
        Mechanics and vectors were examined with closed books, and the other three with open ones.

    Examples
    --------
    >>> marks().shape
    (88, 5)
    """
    return _load("marks")


def breast_cancer() -> pd.DataFrame:
    """Load thirty measurements of cell nuclei in 569 images, many of them nearly collinear.

    This is the Wisconsin diagnostic breast cancer data of Wolberg, Mangasarian, Street and
    Street (UCI Machine Learning Repository, CC BY 4.0), without the diagnosis.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> import sparsecov
    >>> sparsecov.datasets.breast_cancer().shape
    (569, 30)
    """
    return _load("breast_cancer")
