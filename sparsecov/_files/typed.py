"""Files whose columns have types, and which another library reads."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import optional
from .._runtime import memory
from . import r_objects
from .attributes import VALUE_LABELS
from .formats import reading, unreadable

_FEW_LABELS = 8
_PYREADSTAT = {
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}


def frame(kind: str, file: Path, name: Any, path: Path) -> pd.DataFrame:
    """Value labels are ignored and the codes kept, but codes declared as missing are missing."""
    with reading(path, f"a {kind} file"):
        if kind in ("Parquet", "Feather"):
            optional("pyarrow", "files")
            return pd.read_parquet(file) if kind == "Parquet" else pd.read_feather(file)
        if kind == "Stata":
            with pd.read_stata(file, convert_categoricals=False, iterator=True) as stata:
                table = stata.read()
                sets = stata.value_labels()
                names = getattr(stata, "_lbllist", table.columns)  # of each column's set of labels
            return with_labels(table, {c: sets.get(name) for c, name in zip(table, names)})
        if kind in ("RDS", "RData"):
            return r_objects.frame(file, kind, name, path)
        if kind == "AnnData":
            with optional("h5py", "files").File(file) as store:
                if not {"X", "obs", "var"} <= store.keys():
                    raise unreadable(path, "an HDF5 file, but not AnnData's (.h5ad) with an X")
            return from_anndata(optional("anndata", "files").read_h5ad(file))
        reader = _PYREADSTAT[kind]
        table, about = getattr(optional("pyreadstat", "files"), reader)(str(file))
        return with_labels(table, about.variable_value_labels)


def with_labels(table: pd.DataFrame, labels: dict[Any, Any]) -> pd.DataFrame:
    """Put a column's value labels in place of its codes, as a report names its groups by them."""
    if few := {name: each for name, each in labels.items() if each and len(each) <= _FEW_LABELS}:
        table.attrs[VALUE_LABELS] = few
    return table


def from_anndata(data: Any) -> pd.DataFrame:
    memory.require_table(data.shape)
    held = data.to_memory() if data.isbacked else data
    return held.to_df().rename_axis(index=None, columns=None)


def annotations(source: Any) -> pd.DataFrame | None:
    """Return the obs of an AnnData object or file; None of anything else."""
    if hasattr(source, "obs") and hasattr(source, "var_names"):
        return source.obs
    if not isinstance(source, str | os.PathLike) or Path(source).suffix.lower() != ".h5ad":
        return None
    held = optional("anndata", "files").read_h5ad(Path(source).expanduser(), backed="r")
    held.file.close()
    return held.obs
