"""The embedded R, and values on their way in and out of it.

Only rpy2's low-level interface is used, which is the same in 3.5 and 3.6. R code here is
constant: values always go in as objects.
"""

import functools
import importlib
import os
import shutil
import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._files.attributes import IN_TIME
from .._from_r.vectors import MISSING_CODES, as_groups, numbers
from .._problem.sparse import Symmetric


class RError(RuntimeError):
    """R raised an error, or ran out of time.

    Examples
    --------
    >>> from sparsecov.rbridge import RError
    >>> issubclass(RError, RuntimeError)
    True
    """


class RNotAvailableError(ImportError):
    """R, rpy2 or an R package is missing. The message has the fix.

    Examples
    --------
    >>> from sparsecov.rbridge import RNotAvailableError
    >>> issubclass(RNotAvailableError, ImportError)
    True
    """


@functools.cache
def interface() -> Any:
    """Start R through rpy2, once, or raise an error that says what to install."""
    if not (os.environ.get("R_HOME") or shutil.which("R")):
        raise RNotAvailableError(
            "This needs R, which is not on the PATH. Install it (on Debian or Ubuntu: "
            "apt-get install r-base-dev r-cran-glasso), or set R_HOME."
        )
    libraries = os.environ.get("LD_LIBRARY_PATH")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Environment variable")  # which R sets for itself
            rinterface = importlib.import_module("rpy2.rinterface")
            rinterface.initr()
    except Exception as error:  # a symbol that R lacks surfaces as one of cffi's errors
        if isinstance(error, ModuleNotFoundError):
            raise RNotAvailableError(
                "This needs rpy2, which comes with sparsecov's 'r' extra. "
                "In the sparsecov checkout, run: pip install '.[r]'"
            ) from None
        raise RNotAvailableError(
            f"rpy2 cannot load R ({error}). If a symbol is missing, this rpy2 does not suit "
            "your R. For R 4.6 or later, run pip install 'rpy2>=3.6.7'; for R before 4.5, "
            "pip install 'rpy2==3.5.17'. Otherwise check R_HOME."
        ) from None
    finally:
        # rpy2 puts R's system folders first, where a child Python could find another libpython.
        os.environ.pop("LD_LIBRARY_PATH", None)
        if libraries is not None:
            os.environ["LD_LIBRARY_PATH"] = libraries
    return rinterface


@functools.cache
def function(code: str) -> Any:
    r = interface()
    return r.baseenv["eval"](r.parse(code), r.globalenv)


def require(package: str) -> None:
    if not function("function(name) requireNamespace(name, quietly = TRUE)")(to_r(package))[0]:
        raise RNotAvailableError(
            f"This needs the R package {package}. In R, run install.packages('{package}'); "
            f"on Debian or Ubuntu, apt-get install r-cran-{package.lower()}."
        )


def to_r(value: Any) -> Any:
    """Return a Python value as one of R's."""
    r = interface()
    if value is None:
        return r.NULL
    if isinstance(value, Symmetric):
        return to_r(value.dense())
    if isinstance(value, pd.DataFrame):
        columns = to_r({name: value[name].to_numpy() for name in value})
        return function("function(x) as.data.frame(x, stringsAsFactors = FALSE)")(columns)
    if isinstance(value, dict):
        items = r.ListSexpVector([to_r(item) for item in value.values()])
        return function("function(x, names) stats::setNames(x, names)")(
            items, r.StrSexpVector(list(value))
        )
    if isinstance(value, list):
        return r.ListSexpVector([to_r(item) for item in value])
    if isinstance(value, bytes):
        return r.ByteSexpVector(value)
    if isinstance(value, r.Sexp):
        return value
    array = np.asarray(value)
    flat = array.ravel(order="F")
    if array.dtype.kind in "fiu" and array.size:
        vector = r.FloatSexpVector.from_memoryview(flat.astype(np.float64).data)
    elif array.dtype.kind in "fiu":
        vector = r.FloatSexpVector([])
    elif array.dtype.kind == "b":
        vector = r.BoolSexpVector(flat.tolist())
    else:
        vector = r.StrSexpVector([str(item) for item in flat])
    if array.ndim > 1:
        vector.do_slot_assign("dim", r.IntSexpVector(list(array.shape)))
    return vector


def from_r(value: Any) -> Any:
    """Convert an R value to Python.

    Lists become dicts or lists. Data frames, and matrices with dimnames, become frames.
    """
    r = interface()
    if value is r.NULL or value.typeof == r.RTYPES.NILSXP:
        return None
    attributes = {name: value.do_slot(name) for name in value.list_attrs()}
    classes = list(attributes.get("class", ()))
    if value.typeof == r.RTYPES.VECSXP:
        items = [from_r(item) for item in value]
        if "data.frame" in classes:
            columns = {k: item if np.ndim(item) else [item] for k, item in enumerate(items)}
            frame = pd.DataFrame(columns).set_axis(list(attributes["names"]), axis=1)
            groups = attributes["groups"].do_slot("names") if "grouped_df" in classes else ()
            return as_groups(frame, list(groups))
        return dict(zip(attributes["names"], items)) if "names" in attributes else items
    if value.typeof == r.RTYPES.STRSXP:
        array = np.array([item if isinstance(item, str) else None for item in value], dtype=object)
    else:
        doubles = function("function(x) as.double(unclass(x))")(value)
        array = np.array(doubles.memoryview()) if len(value) else np.empty(0)
        codes = (from_r(attributes[name]) if name in attributes else None for name in MISSING_CODES)
        array = numbers(array, "integer64" in classes, *codes)
        if value.typeof == r.RTYPES.LGLSXP and not np.isnan(array).any():
            array = array != 0
    if "factor" in classes:
        codes = np.nan_to_num(array).astype(int) - 1
        return pd.Categorical.from_codes(codes, list(attributes["levels"]), "ordered" in classes)
    if {"Date", "POSIXt"} & set(classes):
        return pd.to_datetime(array, unit="D" if "Date" in classes else "s").to_numpy()
    if "dim" not in attributes:
        return array.tolist()[0] if len(array) == 1 else array
    array = array.reshape(list(attributes["dim"]), order="F")
    rows, columns = (from_r(names) for names in attributes.get("dimnames", (r.NULL, r.NULL)))
    if columns is None:
        return array
    frame = pd.DataFrame(
        array, None if rows is None else np.atleast_1d(rows), np.atleast_1d(columns)
    )
    frame.attrs |= {IN_TIME: True} if "tsp" in attributes else {}
    return frame
