"""Tables with a variable in each row, and the columns that describe those variables."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .._types import Array
from .cells import is_text

_IDENTIFIES = re.compile(
    r"#?((gene|probe(set)?|feature|otu|asv|taxon|tax|transcript|protein|entrez|ncbi|row|peak|item"
    r"|variable|marker|compound)[\W_]*)*(ids?|id_ref|names?|symbol|number|no|index|accession)?",
    re.IGNORECASE,
)
_DESCRIBES = re.compile(
    r"((gene|transcript|effective|exon(ic)?|feature|tx)[\W_]*)?(len(gth)?|width)([\W_]*(bp|kb))?"
    r"|(gene|transcript|feature|tx|chr(om)?)[\W_]*(size|start|end|stop|name)|chr(om(osome)?)?"
    r"|(start|end)[\W_]*pos(ition)?|seqnames?|strand|gc[\W_]*(content|percent)|base[\W_]*mean"
    r"|log2?[\W_]*(fc|fold[\W_]*change)|(adj\W)?p[\W_]*(val(ue)?|adj)|fdr|q[\W_]*value|confidence"
    r"|(row\W)?(m/?z|retention[\W_]*time)",
    re.IGNORECASE,
)
# A sample may be called this as well, so its values must differ in kind from the samples'.
_MAY_DESCRIBE = re.compile(
    r"size|start|end|stop|pos(ition)?|gc|rt|(row[\W_]*)?(total|sum|mean|average)", re.IGNORECASE
)


def names_variables(name: Hashable, column: Sequence[Any]) -> bool:
    """Say whether a first column names the variables, by words or by its own heading."""
    return any(map(is_text, column[:50])) or bool(name and _IDENTIFIES.fullmatch(str(name)))


def transposed(
    frame: pd.DataFrame, row_names: bool | None, exclude: list[str], guess: bool, notes: list[str]
) -> pd.DataFrame:
    """Turn a table with a variable in each row. `exclude` may name the file's own columns."""
    if row_names is None and isinstance(frame.index, pd.RangeIndex) and frame.shape[1] > 1:
        name = frame.columns[0]
        first = frame.iloc[:, 0]
        if first.dtype.kind not in "fiub" or names_variables(name, []):
            labels = first.map("{:.15g}".format) if first.dtype.kind == "f" else first
            frame = frame.iloc[:, 1:].set_axis(pd.Index(labels))
        elif len(first) > 3 and first.is_unique and not (first % 1).any():
            notes.append(
                f"The first column, {listing([name])}, was taken for an observation. If its "
                "numbers name the variables, give row_names=True (--row-names)."
            )
    kinds = np.array([dtype.kind in "fiub" for dtype in frame.dtypes])
    unwanted = frame.columns.astype(str).isin(exclude)
    describes = _annotation(frame, kinds, unwanted, notes) if guess else np.zeros(len(kinds), bool)
    if (describes & ~unwanted).any():
        notes.append(
            f"Left out {listing(frame.columns[describes & ~unwanted], 12)} before transposing: "
            "annotation of the variables, not observations."
        )
    if (describes | unwanted).all():
        raise InputError("No column holds numbers, so there is nothing to transpose. Check sep.")
    if (describes | unwanted).any():
        frame = frame.loc[:, ~(describes | unwanted)]
    frame.attrs.clear()
    frame = frame.T.rename_axis(columns=None)
    return frame if kinds[~(describes | unwanted)].all() else frame.infer_objects()


def _annotation(frame: pd.DataFrame, kinds: Array, unwanted: Array, notes: list[str]) -> Array:
    """Mark the columns that describe the variables, and so are no observations."""
    words = np.array(
        [not plain and _mostly_words(frame.iloc[:, k]) for k, plain in enumerate(kinds)]
    )
    names = list(map(str, frame.columns))
    named = np.array(
        [bool(n and (_DESCRIBES.fullmatch(n) or _IDENTIFIES.fullmatch(n))) for n in names]
    )
    # Among samples that are all called "Gene", such a name says nothing.
    describing = words | (named & (2 * named.sum() <= len(named) or (~named).sum() > 2))
    doubtful = np.array([bool(_MAY_DESCRIBE.fullmatch(n)) for n in names]) & kinds & ~unwanted
    if doubtful.any() and (samples := kinds & ~describing & ~doubtful & ~unwanted).any():
        rest = frame.iloc[:1000, samples].to_numpy(float)
        for k in np.flatnonzero(doubtful):
            describing[k] = _unlike(frame.iloc[:1000, k].to_numpy(float), rest)
        kept = doubtful & ~describing
        if kept.any():
            notes.append(
                f"{listing(frame.columns[kept])} was kept as an observation, since its values are "
                "like the others'. If it describes the variables, name it in exclude."
            )
    return describing


def _unlike(column: Array, samples: Array) -> bool:
    """Say whether it holds fractions beside counts, is of another size, or sums the samples up."""
    column, samples = np.nan_to_num(column), np.nan_to_num(samples)
    fractions = (column % 1).any() and not (samples % 1).any()
    middle = np.median(column)
    sums = samples.sum(axis=1)
    sums_up = any(np.allclose(column, sums / each, 1e-2) for each in (1, samples.shape[1]))
    return bool(fractions or sums_up or middle > 2 * samples.max() or column.max() < samples.min())


def _mostly_words(column: pd.Series) -> bool:
    cells = column.dropna().iloc[:1000].tolist()
    return 2 * sum(map(is_text, cells)) > len(cells)
