"""Every public name of the package, and its signature as `public-api.txt` pins it."""

import dataclasses
import importlib
import inspect
from collections.abc import Iterator
from functools import cached_property
from typing import Any

MODULES = ("", ".metrics", ".simulate", ".datasets", ".plot", ".portfolio", ".rbridge", ".sklearn")


def public() -> Iterator[tuple[str, Any]]:
    """Every public module, function, class, method and property, by its dotted name."""
    for suffix in MODULES:
        module = importlib.import_module(f"sparsecov{suffix}")
        yield module.__name__, module
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            value = getattr(module, name)
            if callable(value):
                yield f"{module.__name__}.{name}", value
            own = vars(value) | _inherited(value) if inspect.isclass(value) else {}
            for member, each in own.items():
                ours = inspect.isfunction(each) and each.__module__.startswith("sparsecov")
                if not member.startswith("_") and (
                    ours or isinstance(each, property | cached_property)
                ):
                    yield f"{module.__name__}.{name}.{member}", each


def _inherited(kind: type) -> dict[str, Any]:
    """Return the methods that results get from the private classes which they share."""
    names = ("predict", "impute", "score_samples", "save")
    return {name: getattr(kind, name) for name in names if hasattr(kind, name)}


def signature(value: Any) -> str:
    """The parameters of what users call, or the fields of what they are handed."""
    if inspect.isclass(value) and issubclass(value, BaseException):
        return f": {value.__base__.__name__}"
    if (
        inspect.isclass(value)
        and not hasattr(value, "_choose")
        and not hasattr(value, "get_params")
    ):
        fields = getattr(value, "_fields", None) or [
            field.name for field in dataclasses.fields(value)
        ]
        return f": {', '.join(name for name in fields if not name.startswith('_'))}"
    if not callable(value):
        return ""
    parameters = inspect.signature(value).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return str(inspect.Signature(bare))
