"""Tables with a variable in each row, and the columns that describe those variables."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, listing
from .cells import is_text

_IDENTIFIES = re.compile(
    r"#?((gene|probe(set)?|feature|otu|asv|taxon|tax|transcript|protein|entrez|ncbi|row|peak|item"
    r"|variable|marker|compound)[\W_]*)*(ids?|id_ref|names?|symbol|number|no|index|accession)?",
    re.IGNORECASE,
)
_DESCRIBES = re.compile(
    r"((gene|transcript|effective|exon(ic)?|feature|tx)[\W_]*)?(len(gth)?|width|size|start|end|stop)"
    r"([\W_]*(bp|kb|pos(ition)?))?|chr(om(osome)?)?([\W_]*(name|start|end))?|seqnames?|strand"
    r"|pos(ition)?|gc([\W_]*(content|percent))?|base[\W_]*mean|log2?[\W_]*(fc|fold[\W_]*change)"
    r"|(adj\W)?p[\W_]*(val(ue)?|adj)|fdr|q[\W_]*value|confidence|(row\W)?(m/?z|retention[\W_]*time)"
    r"|rt|(row[\W_]*)?(total|sum|mean|average)",
    re.IGNORECASE,
)


def names_variables(name: Any, column: Sequence[Any]) -> bool:
    """Whether a first column holds the variables' names: words, or numbers under such a name."""
    return any(map(is_text, column[:50])) or bool(name and _IDENTIFIES.fullmatch(str(name)))


def transposed(
    frame: pd.DataFrame, row_names: bool | None, exclude: list[str], notes: list[str]
) -> pd.DataFrame:
    """`exclude` may name the file's own columns, which become observations."""
    if row_names is None and isinstance(frame.index, pd.RangeIndex) and frame.shape[1] > 1:
        name, first = frame.columns[0], frame.iloc[:, 0]
        if first.dtype.kind not in "fiub" or names_variables(name, []):
            labels = first.map("{:.15g}".format) if first.dtype.kind == "f" else first
            frame = frame.iloc[:, 1:].set_axis(pd.Index(labels))
        elif len(first) > 3 and first.is_unique and not (first % 1).any():
            notes.append(
                f"The first column, {listing([name])}, was taken for an observation. If its "
                "numbers name the variables, give row_names=True (--row-names)."
            )
    kinds = np.array([dtype.kind in "fiub" for dtype in frame.dtypes])
    words = [not plain and _mostly_words(frame.iloc[:, k]) for k, plain in enumerate(kinds)]
    named = [
        bool(n and (_DESCRIBES.fullmatch(n) or _IDENTIFIES.fullmatch(n)))
        for n in map(str, frame.columns)
    ]
    # Among samples that are all called "Gene" or "Total", such a name says nothing.
    describes = np.array(words) | (
        np.array(named) & (2 * sum(named) <= len(named) or len(named) - sum(named) > 2)
    )
    unwanted = frame.columns.astype(str).isin(exclude)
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


def _mostly_words(column: pd.Series) -> bool:
    cells = column.dropna().iloc[:1000].tolist()
    return 2 * sum(map(is_text, cells)) > len(cells)
