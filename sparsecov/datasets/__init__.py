"""Small data sets for the examples. SOURCES.md, beside the files, has their credits and terms."""

from importlib import resources

import pandas as pd

__all__ = ["breast_cancer", "marks", "sachs", "sachs_graph", "wellbeing"]


def _load(name: str) -> pd.DataFrame:
    with resources.as_file(resources.files(__name__) / name) as file:
        return pd.read_csv(file)


def marks() -> pd.DataFrame:
    """Load the marks of 88 students in five examinations (Mardia, Kent and Bibby, 1979).

    Returns
    -------
    DataFrame
        Mechanics and vectors were examined with closed books, and the other three with open ones.

    Examples
    --------
    >>> from sparsecov.datasets import marks
    >>> marks().shape
    (88, 5)
    """
    return _load("marks.csv")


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
    return _load("breast_cancer.csv")


def wellbeing() -> pd.DataFrame:
    """Load the simulated answers of 800 people to nine items on sleep, worry and mood.

    The answers run from 1 to 5, and a few are missing. The two sites differ in one link: worry and
    trouble in falling asleep are related only at the clinic. Older people wake more.

    Returns
    -------
    DataFrame
        The nine items, and then age and site.

    Examples
    --------
    >>> from sparsecov.datasets import wellbeing
    >>> wellbeing().shape
    (800, 11)
    """
    return _load("wellbeing.csv")


def sachs() -> pd.DataFrame:
    """Load the levels of 11 signalling molecules in 7,466 human immune cells.

    These are the flow cytometry data of Sachs, Perez, Pe'er, Lauffenburger and Nolan (2005), pooled
    over their experiments. `sachs_graph` has the links that are known between the molecules.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> from sparsecov.datasets import sachs
    >>> sachs().shape
    (7466, 11)
    """
    return _load("sachs.csv.gz")


def sachs_graph() -> pd.DataFrame:
    """Load the 20 known links between the molecules of `sachs`.

    Returns
    -------
    DataFrame
        The columns source and target, where the source acts on the target.

    Examples
    --------
    >>> from sparsecov.datasets import sachs_graph
    >>> sachs_graph().iloc[0].tolist()
    ['erk', 'akt']
    """
    return _load("sachs_graph.csv")
