"""The references for what was run."""

import re
from collections.abc import Iterable
from typing import Any

from .._arguments import choice
from .._references import REFERENCES
from .details import Fitted
from .methods import Methods, is_recorded

# A file from before format 4 has no record, so the words of its summary must tell what was run.
_CUES = {
    "latent": "chandrasekaran2012", "joint": "danaher2014",
    "autoregression$": "rothman2010 wild2010 abegaz2013", "lasso": "friedman2008",
    "of normal scores": "liu2009", "from Kendall": "liu2012", "polychoric": "olsson1979",
    "log-ratios": "aitchison1982", "down-weighted": "finegold2011", r"\bEBIC": "foygel2010",
    r"\bBIC|^thresholded": "schwarz1978", r"\bAIC": "akaike1974", "StARS": "liu2010",
    "adaptive weights": "fan2009", "were then dropped": "geer2011",
}  # fmt: skip


def _keys_without_a_record(fit: Fitted) -> list[str]:
    details = fit._details
    words = "\n".join([fit.method, details.correlation.partition("; ")[0], details.how])
    keys = " ".join(keys for cue, keys in _CUES.items() if re.search(cue, words, re.M)).split()
    return [*keys, "banerjee2008", *(["stadler2012"] if details.counts is not None else [])]


def keys_of(result: Any) -> list[str]:
    """Return the keys of a result's references."""
    if is_recorded(result):
        return Methods().of(result).keys
    fits = getattr(result, "_parts", [result])
    own = getattr(result, "_REFERENCES", ())
    return ["sparsecov", *(key for fit in fits for key in _keys_without_a_record(fit)), *own]


def formatted(keys: Iterable[str], format: str) -> str:
    """Return the references with these keys, each once, as "text" or "bibtex"."""
    order = sorted(set(keys), key=lambda key: (key != "sparsecov", key))
    if choice(format, "format", ("text", "bibtex")) == "bibtex":
        return "\n\n".join(REFERENCES[key].bibtex(key) for key in order)
    return "\n".join(REFERENCES[key].text for key in order)


def citation(result: Any = None, format: str = "text") -> str:
    """Give the references for what was run: the package, the estimator and the tests.

    Parameters
    ----------
    result : any result, or a list of them
        Without one, the references of the package and its default.
    format : {"text", "bibtex"}
        Plain text with one reference in a line, or entries for BibTeX.

    Returns
    -------
    str

    Examples
    --------
    >>> import sparsecov
    >>> "Foygel" in sparsecov.citation(sparsecov.select(sparsecov.datasets.marks(), "ebic"))
    True
    """
    if result is None:
        return formatted(["sparsecov", "friedman2008", "fan2009", "foygel2010", "geer2011"], format)
    results = result if isinstance(result, list | tuple) else [result]
    return formatted([key for each in results for key in keys_of(each)], format)
