"""Checks of single arguments, at the door of the public functions."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from ._errors import InputError, listing
from ._types import Seed

# Far above any real use. More would only fill the memory, or never end.
LIMITS = {"draws": 10**6, "permutations": 10**6, "subsamples": 10**5, "lags": 1000}


def is_number(value: object) -> bool:
    """Say whether the value is one real number. True and False are not numbers."""
    if type(value) in (float, int):  # asking numbers.Real takes as long as a small solve's sweep
        return True
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "iuf"
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def number(
    value: Any, name: str, low: float = 0.0, high: float = math.inf, *, strict: bool = False
) -> float:
    """Return the value as a finite float from `low` to `high`, ends excluded if `strict`."""
    if is_number(value) and math.isfinite(value):
        inside = low < value < high if strict else low <= value <= high
        if inside:
            return float(value)
    if high < math.inf:
        wanted = f" {'strictly ' if strict else ''}between {low:g} and {high:g}"
    elif low > -math.inf:
        wanted = f" above {low:g}" if strict else f", {low:g} or more"
    else:
        wanted = ""
    raise InputError(f"{name} must be a finite number{wanted}, not {_shown(value)}.")


def whole(value: Any, name: str, low: int = 1) -> int:
    """Return the value as an int of at least `low`. 5.0 counts, because that is how R passes 5."""
    if not (is_number(value) and math.isfinite(value) and value == int(value) and value >= low):
        raise InputError(f"{name} must be a whole number, {low} or more, not {_shown(value)}.")
    if value > LIMITS.get(name, math.inf):
        raise InputError(f"{name} can be {LIMITS[name]:,} at most, not {int(value):,}. Use fewer.")
    return int(value)


def flag(value: object, name: str) -> bool:
    """Return the value if it is True or False, and raise for anything else, such as "no"."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f"{name} must be True or False, not {_shown(value)}.")


def choice(value: object, name: str, choices: Collection[str]) -> str:
    """Return the value if it is one of the choices, and else raise an error that lists them."""
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"{name} must be one of {listing(choices, 99)}, not {_shown(value)}.")


def generator(seed: Seed) -> np.random.Generator:
    """Return a random generator from a whole number, a generator, or None for a fresh one."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(whole(seed, "seed", 0))


def _shown(value: Any) -> str:
    """Describe a wrong value briefly, for a message."""
    if is_number(value):
        return f"{float(value):g}"
    text = repr(value)
    return text if len(text) <= 40 and "\n" not in text else f"a {type(value).__name__}"
