"""Write the reference, the bibliography and the version: ``python scripts/reference.py``."""

import dataclasses
import importlib
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from sparsecov._references import REFERENCES
from sparsecov._version import VERSION

MODULES = ("", ".metrics", ".simulate", ".datasets", ".plot", ".portfolio", ".rbridge", ".sklearn")
ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs/reference.md"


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


def _markdown(docstring: str) -> str:
    prose, *sections = re.split(r"\n(\w+)\n-{3,}\n", docstring.replace("``", "`"))
    parts = [prose.strip()]
    for title, body in zip(sections[::2], sections[1::2]):
        if title == "Examples":
            parts.append(f"```pycon\n{body.strip()}\n```")
            continue
        if title == "References":
            listed = (" ".join(item.split()) for item in re.split(r"\n(?=\S)", body.strip()))
            parts.append("References:\n\n" + "\n".join(f"- {item}" for item in listed))
            continue
        items = []
        for item in re.split(r"\n(?=\S)", body.strip()):
            head, _, rest = item.partition("\n")
            name, _, kind = head.partition(" : ")
            words = f"- `{name}`" + f" ({kind})" * bool(kind)
            items.append(words + f": {' '.join(rest.split())}" * bool(rest.strip()))
        parts.append(f"{title}:\n\n" + "\n".join(items))
    return "\n\n".join(parts)


def page() -> str:
    parts = ["# Reference", "Generated from the docstrings by `make docs`."]
    seen: dict[int, str] = {}
    for name, value in public():
        if inspect.ismodule(value):
            parts += [f"## {name}", _markdown(inspect.getdoc(value).split("\n\n>>>")[0])]
        elif id(value) in seen:
            parts += [f"### {name}", f"The same as `{seen[id(value)]}`."]
        else:
            seen[id(value)] = name
            parts.append(f"### {name}")
            if signature(value).startswith("("):
                parts.append(f"`{name.rpartition('.')[2]}{signature(value)}`")
            elif signature(value):
                lead = "A kind of" if issubclass(value, BaseException) else "Fields:"
                parts.append(f"{lead} {signature(value)[2:]}.")
            parts.append(_markdown(inspect.getdoc(value)))
    return "\n\n".join(parts) + "\n"


def bibliography() -> str:
    words = "`sparsecov.citation(result)` gives those for what was run, as text or BibTeX."
    more = "[Methods](methods.md) has the sources of the solvers."
    listed = (f"- {each.text}" for key, each in REFERENCES.items() if key != "sparsecov")
    return "\n".join(["# References", "", words, more, "", *listed, ""])


def stamped(file: str) -> str:
    """A file that repeats the version, with that of `sparsecov/_version.py`."""
    text = (ROOT / file).read_text()
    return re.sub(r"^([Vv]ersion: ).*", rf"\g<1>{VERSION}", text, flags=re.M)


def generated() -> dict[Path, str]:
    stamps = {ROOT / file: stamped(file) for file in ("r-bridge/DESCRIPTION", "CITATION.cff")}
    return {PAGE: page(), ROOT / "docs/references.md": bibliography()} | stamps


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, "utf-8")
