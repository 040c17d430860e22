"""Saving and loading a fit. docs/files.md describes the format."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .._data.sampling.variance import Sampling
from .._data.variables import Variables
from .._errors import InputError
from .._problem.moments import Dense, Moments, Table
from .._problem.sparse import Symmetric
from .._runtime.files import replacing
from .._types import FilePath
from .._version import VERSION
from .details import LASSO, Deferred, FitDetails, Fitted, method_name

T = TypeVar("T")

FORMAT = 4
_MOST_JSON = 2**30  # bytes
_PUBLIC = ("n", "objective", "gap", "converged", "n_iter", "solver", "notes")
_DETAILS = ("log_det", "tol", "deviance", "how", "score", "standardized", "scores", "history")
_SINCE_2 = ("correlation", "checks", "folds")
_SAMPLING = ("memory", "overlap", "noise", "S", "subjects", "entries", "partials", "residuals")


def _encode(value: Any) -> Any:
    """Return a value as JSON can hold it, with tags for tuples, times and infinite numbers."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict):
        return {key: _encode(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_encode(item) for item in value]
    if isinstance(value, tuple):
        return {"$tuple": _encode(list(value))}
    if isinstance(value, pd.Timestamp):
        return {"$time": value.isoformat()}
    if isinstance(value, float) and not np.isfinite(value):
        return {"$float": str(value)}
    return value if isinstance(value, str | int | float | None) else str(value)


def _decode(entry: dict[str, Any]) -> Any:
    for tag, make in (("$tuple", tuple), ("$time", pd.Timestamp), ("$float", float)):
        if tag in entry:
            return make(entry[tag])
    return entry


Contents = tuple[dict[str, Any], dict[str, Any]]  # facts for JSON, and arrays


def save(fits: Sequence[Fitted], path: FilePath, whole: Contents | None = None) -> None:
    """Write one plain fit, or the parts of a larger model in folders with what joins them."""
    with replacing(path) as temporary:
        _write(temporary, fits, whole, table=False, indent=1)


def as_bytes(fits: Sequence[Fitted], whole: Contents | None = None) -> bytes:
    """Return the same file for R, with the standardised rows that a wide fit's tests need."""
    _write(file := io.BytesIO(), fits, whole, table=True, indent=None)
    return file.getvalue()


def _write(
    file: Path | io.BytesIO,
    fits: Sequence[Fitted],
    whole: Contents | None,
    table: bool,
    indent: int | None,
) -> None:
    """Write the ZIP file. With `table`, a wide fit keeps its standardised rows."""
    if whole is None:
        facts, arrays = _contents(fits[0], table)
    else:
        facts = whole[0] | {"parts": []}
        arrays = dict(whole[1])
        for k, (own, held) in enumerate(map(_contents, fits)):
            facts["parts"].append(own)
            arrays |= {f"{k}/{name}": array for name, array in held.items()}
    header = {"format": "sparsecov-fit", "version": FORMAT, "written_by": VERSION}
    with zipfile.ZipFile(file, "w") as archive:
        text = json.dumps(_encode(header | facts), allow_nan=False, indent=indent)
        archive.writestr("fit.json", text, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            if array is not None:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)


def _contents(fit: Fitted, table: bool = False) -> Contents:
    """Return what is saved of one fit: its facts for JSON, and its arrays."""
    details, variables = fit._details, fit._details.variables
    facts = {name: getattr(fit, name) for name in _PUBLIC}
    facts |= {name: getattr(details, name) for name in (*_DETAILS, *_SINCE_2, "method", "record")}
    facts |= {
        "columns": len(variables.given),
        "labels": variables.given if variables.labelled else None,
    }
    arrays = details.X._asdict() | {
        "rho": np.asarray(fit.rho),
        "units": details.units,
        "kept": variables.kept,
        "mean": details.mean,
        "counts": details.counts,
        "S": details.moments.matrix if isinstance(details.moments, Dense) else None,
        "table": details.moments.Z if isinstance(details.moments, Table) and table else None,
    }
    sampling = None if arrays["S"] is None and arrays["table"] is None else details.sampling.get()
    if sampling is not None:
        facts["sampling"] = {
            name: getattr(sampling, name) for name in ("n", "tails", "df", "least")
        }
        arrays |= {f"sampling_{name}": getattr(sampling, name) for name in _SAMPLING}
    return facts, arrays


def restored(path: FilePath, build: Callable[[list[dict[str, Any]], Contents | None], T]) -> T:
    """Read a file, and return what `build` makes of each fit's fields and of what joins them."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    try:
        with zipfile.ZipFile(file) as archive:
            # Arrays are stored as they are, so only the JSON can be larger than the file.
            if (
                sum(member.file_size for member in archive.infolist())
                > file.stat().st_size + _MOST_JSON
            ):
                raise ValueError("it declares far more content than it holds")
            facts = json.loads(archive.read("fit.json"), object_hook=_decode)
            if facts["format"] != "sparsecov-fit":
                raise ValueError("it has another format")
            if facts["version"] > FORMAT:
                raise InputError(
                    f"{path} has format version {facts['version']}, from a newer sparsecov; "
                    f"this one reads up to version {FORMAT}. Upgrade sparsecov."
                )
            arrays = {
                name.removesuffix(".npy"): _array(archive, name)
                for name in archive.namelist()
                if name.endswith(".npy")
            }
            broken = archive.testzip()
            if broken is not None:
                raise ValueError(f"{broken} fails its checksum")
        if "parts" not in facts:
            return build([_fields(facts, arrays)], None)
        parts = []
        kind = "latent-variable" if facts["model"] == "latent" else "joint"
        model = f"{kind} {LASSO}"
        for k, own in enumerate(facts.pop("parts")):
            names = [name for name in arrays if name.startswith(f"{k}/")]
            held = {name.partition("/")[2]: arrays.pop(name) for name in names}
            parts.append(_fields(own | {"version": facts["version"]}, held, model))
        return build(parts, (facts, arrays))
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        OSError,
        EOFError,
        LookupError,
        ValueError,
        TypeError,
        NotImplementedError,
        RuntimeError,
    ) as error:
        raise InputError(
            f"{path} is truncated, damaged or not a saved fit ({error}). Copy it or save it again."
        ) from None


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    """Read one array, after checking its header, since NumPy allocates what that declares."""
    with archive.open(name) as member:
        first = np.lib.format.read_magic(member) == (1, 0)
        header = (
            np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = header(member)
    if math.prod(shape) * dtype.itemsize > archive.getinfo(name).file_size:
        raise ValueError(f"{name} declares the shape {shape}, which is more than it holds")
    return np.load(archive.open(name), allow_pickle=False)


def _earlier_method(how: str, model: str) -> str:
    """Name the estimator of a file in format 1 or 2, which did not store it."""
    if "'auto'" in how:
        return f"the default of sparsecov 0.1, which tested the edges of a {model}"
    return method_name(model, "adaptive weights" in how, "refitted without" in how)


def _fields(facts: dict[str, Any], arrays: dict[str, Any], model: str = LASSO) -> dict[str, Any]:
    """Check one saved fit, and return the arguments that rebuild it as a `Fit`."""
    labels = facts["labels"]
    p = len(arrays["units"])
    given = range(facts["columns"]) if labels is None else labels
    rows, cols, kept = (arrays[name].astype(np.intp) for name in ("rows", "cols", "kept"))
    X = Symmetric(arrays["diagonal"], rows, cols, arrays["values"])
    # Compiled code trusts these positions.
    sized = len(rows) == len(cols) == len(X.values) and len(X.diagonal) == len(kept) == p
    if not (sized and ((rows >= 0) & (rows < cols) & (cols < p)).all()):
        raise ValueError("its arrays do not fit together")
    if "S" in arrays and arrays["S"].shape != (p, p):
        raise ValueError("its S has the wrong shape")
    sampling = None
    if "sampling" in facts:
        parts: dict[str, Any] = {name: arrays.get(f"sampling_{name}") for name in _SAMPLING}
        if any(part is not None and len(part) != p for part in parts.values()):
            raise ValueError("its sampling variances have the wrong shape")
        sampling = Sampling(**facts["sampling"], **parts)
    moments: Moments | None = None
    if "S" in arrays:
        moments = Dense(arrays["S"])
    elif "table" in arrays:
        moments = Table(arrays["table"])
    details = FitDetails(
        X,
        arrays["units"],
        Variables(given, kept, labels is not None),
        moments=moments,
        mean=arrays.get("mean"),
        counts=arrays.get("counts"),
        sampling=Deferred(sampling),
        record=facts.get("record", {}),
        method=facts["method"] if facts["version"] > 2 else _earlier_method(facts["how"], model),
        **{name: facts[name] for name in _DETAILS + (_SINCE_2 if facts["version"] > 1 else ())},
    )
    rho = arrays["rho"] if arrays["rho"].ndim else float(arrays["rho"])
    return {"rho": rho, "_details": details} | {name: facts[name] for name in _PUBLIC}
