"""Values as the R package sends and receives them: lists, strings, numbers and raw bytes.

Older reticulate cannot convert the arrays of NumPy 2 or the frames of pandas 3, and turns
some NAs into values. Raw bytes cross exactly in every version. A tagged value is a
dictionary with the key ".type"; r-bridge/R/wire.R is the other end.
"""

from typing import Any

import numpy as np
import pandas as pd

from .._files.attributes import IN_TIME
from .._files.blocks import Sparse
from .._files.typed import with_labels
from .._problem.sparse import Symmetric
from .calls import respond
from .vectors import MISSING_CODES, as_groups, numbers


def call(name: str, arguments: Any) -> dict[str, Any]:
    return encode(respond(name, decode(arguments) or {}))


def decode(value: Any) -> Any:
    """Return the Python value of what R sent, in which ".type" marks all but plain lists."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    kind = value.get(".type")
    if kind == "numbers":
        codes = (decode(value.get(name)) for name in MISSING_CODES)
        array = numbers(np.frombuffer(value["data"], "<f8"), value.get("integer64", False), *codes)
        array = array.reshape(value["dim"], order="F")
        if value["logical"] and not np.isnan(array).any():
            array = array != 0
        return _labelled(array, value)
    if kind == "text":
        return _labelled(
            np.array(value["data"], dtype=object).reshape(value["dim"], order="F"), value
        )
    if kind == "factor":
        codes = np.nan_to_num(decode(value["codes"])).astype(int) - 1
        return pd.Categorical.from_codes(codes, value["levels"], ordered=value["ordered"])
    if kind == "dates":
        local = decode(value["seconds"]) + value.get("offset", 0)
        return pd.to_datetime(local, unit="s", errors="coerce").to_numpy()
    if kind == "frame":
        frame = pd.DataFrame(dict(enumerate(map(decode, value["columns"]))))
        frame = frame.set_axis(value["names"], axis=1).set_axis(_rows(value["rows"], len(frame)))
        labels = {
            name: dict(zip(decode(each["labels"]["codes"]).tolist(), each["labels"]["words"]))
            for name, each in zip(value["names"], value["columns"])
            if each.get("labels")
        }
        return with_labels(as_groups(frame, value.get("groups") or []), labels)
    if kind == "triplets":
        from scipy.sparse import coo_array

        i, j, x, shape = (np.atleast_1d(decode(value[key])) for key in ("i", "j", "x", "dim"))
        return coo_array((x, (i.astype(int) - 1, j.astype(int) - 1)), tuple(shape.astype(int)))
    if kind == "tall":
        from scipy.sparse import csc_array

        i, starts, shape = (decode(value[key]).astype(np.intp) for key in ("i", "p", "dim"))
        names = value["names"] or [f"V{k + 1}" for k in range(shape[1])]
        return Sparse(csc_array((decode(value["x"]), i, starts), tuple(shape.tolist())), names)
    if kind == "raw":
        return bytes(value["data"])
    return {key: decode(item) for key, item in value.items()}


def _rows(names: Any, count: int) -> Any:
    return names or pd.RangeIndex(1, count + 1)


def _labelled(array: Any, value: dict[str, Any]) -> Any:
    rows, columns = value.get("rows"), value.get("names")
    if array.ndim != 2 or not (rows or columns or value.get("ts")):
        return array
    if not columns:
        square = len(rows or ()) == array.shape[1]
        columns = rows if square else [f"V{k + 1}" for k in range(array.shape[1])]
    frame = pd.DataFrame(array, _rows(rows, len(array)), columns, copy=False)
    frame.attrs |= {IN_TIME: True} if value.get("ts") else {}
    return frame


def encode(value: Any) -> Any:
    """Return a value in the form that R decodes, with arrays as raw doubles."""
    if isinstance(value, Symmetric):
        return {".type": "sparse", **{key: encode(part) for key, part in value._asdict().items()}}
    if isinstance(value, pd.DataFrame):
        columns = [encode(value[name].to_numpy()) for name in value]
        return {".type": "frame", "names": list(value.columns), "columns": columns}
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        data = bytearray(np.ravel(value.T).astype("<f8", copy=False).data)
        mode = {"f": "double", "b": "logical"}.get(value.dtype.kind, "integer")
        return {".type": "numbers", "data": data, "dim": list(value.shape), "mode": mode}
    if isinstance(value, np.ndarray):
        return {".type": "text", "data": [str(item) for item in value]}
    if isinstance(value, bytes):
        return bytearray(value)
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, list):
        return [encode(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
