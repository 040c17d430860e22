"""Small real data sets. SOURCES.md, beside the files, has their credits and terms."""

from importlib import resources

import pandas as pd

__all__ = ["breast_cancer", "marks"]


def _load(name: str) -> pd.DataFrame:
    with (resources.files(__name__) / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file)


def marks() -> pd.DataFrame:
    """The marks of 88 students in five mathematics examinations (Mardia, Kent and Bibby, 1979).

    Examples
    --------
    >>> marks().shape
    (88, 5)
    """
    return _load("marks")


def breast_cancer() -> pd.DataFrame:
    """Thirty measurements of cell nuclei in 569 biopsy images, many of them nearly collinear.

    This is the Wisconsin diagnostic breast cancer data of Wolberg, Mangasarian, Street and
    Street (UCI Machine Learning Repository, CC BY 4.0), without the diagnosis.
    """
    return _load("breast_cancer")
