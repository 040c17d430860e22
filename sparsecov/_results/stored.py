"""Results that are no fit, but hold some beside their tables: how they are saved and shown."""

import dataclasses
from html import escape
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._problem.sparse import Symmetric
from .._types import FilePath
from . import archive
from .fit import Fit


def without_a_fit(failed: int) -> str:
    """Return the clause that counts the draws which had no fit, or "" if all had one."""
    return f"; {failed} more had no fit" if failed else ""


class Stored:
    """For a dataclass. Its fields are saved by name, so none of them may be renamed."""

    _REFERENCES: ClassVar[tuple[str, ...]] = ()  # for a file that has no record of what was run

    def _shown(self) -> tuple[list[str], pd.DataFrame]:
        """Return some lines about the result, and the table that goes below them."""
        raise NotImplementedError

    @property
    def _parts(self) -> list[Fit]:
        fits = getattr(self, "fits", None) or {"": getattr(self, "fit", None)}
        return [fit for fit in fits.values() if fit is not None]

    def save(self, path: FilePath) -> None:
        """Write one file that `sparsecov.load` reads, in this and every later version.

        Parameters
        ----------
        path : str or path
            By custom it ends in .sparsecov. An existing file is replaced.

        Examples
        --------
        >>> import sparsecov
        >>> import pathlib, tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> file = pathlib.Path(folder.name, "draws.sparsecov")
        >>> sparsecov.bootstrap(sparsecov.datasets.marks(), draws=20).save(file)
        >>> sparsecov.load(file).draws
        20
        >>> folder.cleanup()
        """
        packer = _Packer()
        fields = packer.fields(self)
        facts = {"model": type(self).__name__.lower(), "fields": fields}
        archive.save(packer.fits, path, (facts, packer.arrays))

    def _head(self) -> tuple[list[str], pd.DataFrame, str]:
        """Return those lines, the table's first ten rows, and the words for the rest."""
        lines, table = self._shown()
        more = f"and {len(table) - 10:,} more" if len(table) > 10 else ""
        return lines, table.head(10).round(3), more

    def _as_text(self) -> str:
        lines, table, more = self._head()
        rows = [table.to_string(index=False), more] if len(table) else []
        return "\n".join(filter(None, lines + rows))

    def _repr_html_(self) -> str:
        lines, table, more = self._head()
        words = "<br>".join(map(escape, lines))
        # The classes keep a notebook from typesetting dollar signs in names.
        body = f"<p>{words}</p>{table.to_html(index=False)}<p>{more}</p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


class _Packer:
    """Turns a result into JSON, in which a pair [kind, content] stands for each value.

    Fits and arrays are collected here, to be stored beside it.
    """

    def __init__(self) -> None:
        self.fits: list[Fit] = []
        self.arrays: dict[str, Any] = {}

    def fields(self, result: Any) -> dict[str, Any]:
        return {f.name: self.packed(getattr(result, f.name)) for f in dataclasses.fields(result)}

    def packed(self, value: Any) -> list[Any]:
        """Return a value as the pair [kind, content] for JSON, setting fits and arrays aside."""
        if isinstance(value, Fit):
            self.fits.append(value)
            return ["fit", len(self.fits) - 1]
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
            self.arrays[name := f"array{len(self.arrays)}"] = value
            return ["array", name]
        if isinstance(value, pd.DataFrame):
            return ["frame", [[name, self.packed(each.to_numpy())] for name, each in value.items()]]
        if isinstance(value, pd.Series):
            return ["series", [value.tolist(), value.index.tolist(), value.name]]
        if isinstance(value, np.ndarray | pd.Index):
            return ["index", pd.Index(value, tupleize_cols=False).tolist()]
        if isinstance(value, dict):
            return ["dict", [[key, self.packed(item)] for key, item in value.items()]]
        if isinstance(value, list) and value and isinstance(value[0], Symmetric):
            sizes = np.array([len(graph.rows) for graph in value])
            entries = map(np.concatenate, list(zip(*value))[1:])
            return ["graphs", [len(value[0].diagonal), *map(self.packed, (sizes, *entries))]]
        if isinstance(value, Symmetric):
            return ["graph", self.packed([value])[1]]
        if hasattr(value, "indptr"):
            arrays = map(self.packed, (value.data, value.indices, value.indptr))
            return ["sparse", [value.shape, *arrays]]
        if dataclasses.is_dataclass(value):
            return ["fields", self.fields(value)]
        return ["plain", value]


def unpacked(packed: list[Any], fits: list[Fit], arrays: dict[str, Any]) -> Any:
    """Undo `_Packer.packed`. A dataclass comes back as the dictionary of its fields."""
    kind, content = packed

    def inner(value: list[Any]) -> Any:
        return unpacked(value, fits, arrays)

    if kind in ("dict", "frame", "fields"):
        items = {key: inner(item) for key, item in dict(content).items()}
        return pd.DataFrame(items) if kind == "frame" else items
    if kind in ("graph", "graphs"):
        p = content[0]
        sizes, rows, cols, values = map(inner, content[1:])
        rows, cols = rows.astype(np.intp), cols.astype(np.intp)
        sized = len(rows) == len(cols) == len(values) == sizes.sum() and p == fits[0].p
        if not (sized and ((rows >= 0) & (rows < cols) & (cols < p)).all()):
            raise ValueError("its draws do not fit together")  # compiled code trusts them
        parts = (np.split(each, sizes.cumsum()[:-1]) for each in (rows, cols, values))
        graphs = [Symmetric(np.zeros(p), *each) for each in zip(*parts)]
        return graphs[0] if kind == "graph" else graphs
    if kind == "sparse":
        from scipy.sparse import csr_array

        matrix = csr_array(tuple(map(inner, content[1:])), content[0])
        matrix.check_format()
        return matrix
    if kind == "series":
        return pd.Series(content[0], content[1], name=content[2])
    if kind == "index":
        return pd.Index(content, tupleize_cols=False)
    beside: dict[str, Any] = {"fit": fits, "array": arrays}
    return content if kind == "plain" else beside[kind][content]
