"""What was run, in the sentences of a methods section, and the references that they cite."""

import re
from collections.abc import Iterable
from typing import Any

from .._arguments import choice
from .._errors import InputError
from .._references import REFERENCES
from .details import Fitted

# The words of a fit that call for a reference.
_MODELS = {
    "latent": "chandrasekaran2012", "joint": "danaher2014",
    "autoregression": "rothman2010 wild2010 abegaz2013", "lasso": "friedman2008",
}  # fmt: skip
_CORRELATIONS = {
    "of normal scores": "liu2009", "from Kendall": "liu2012", "polychoric": "olsson1979",
    "log-ratios": "aitchison1982", "down-weighted": "finegold2011",
}  # fmt: skip
_CRITERIA = {
    r"\bEBIC": "foygel2010", r"\bBIC": "schwarz1978", r"\bAIC": "akaike1974", "StARS": "liu2010",
    "adaptive weights": "fan2009", "were then dropped": "geer2011",
}  # fmt: skip


class Methods:
    """Sentences, and the keys of the references in them."""

    def __init__(self) -> None:
        self.sentences: list[str] = []
        self.keys = ["sparsecov"]

    def add(self, sentence: str, *keys: str) -> None:
        """Each of `keys` holds the references for one ``{}`` of the sentence, which is ours."""
        self.sentences.append(sentence.format(*map(self.cited, keys)) if keys else sentence)

    def cited(self, keys: str) -> str:
        self.keys += keys.split()
        return f" ({'; '.join(REFERENCES[key].brief for key in keys.split())})" * bool(keys)

    def _matching(self, words: str, table: dict[str, str]) -> str:
        return self.cited(" ".join(keys for cue, keys in table.items() if re.search(cue, words)))

    def of_fit(self, fit: Fitted) -> "Methods":
        details, size = fit._details, f"{fit.p:,} variables"
        size += f" from {fit.n:,} observations" if fit.n else ""
        model = self._matching(fit.method, _MODELS)
        self.add(f"We estimated the network of {size} by the {fit.method}{model}.")
        if details.correlation:
            which, _, rest = details.correlation.partition("; ")
            sources = self._matching(which, _CORRELATIONS)
            self.add(f"The correlations were {which}{sources}{'; ' * bool(rest)}{rest}.")
        if details.counts is not None:
            self.add("Missing values were handled by EM{}.", "stadler2012")
        elif any("each pair uses the rows that have both" in note for note in fit.notes):
            self.add("Each correlation used the rows that had both values.")
        if details.record.get("pilot") == "regressions":
            self.add(
                "The weights came from pilot regressions of each variable on the rest{}.",
                "meinshausen2006",
            )
        elif fit.method.startswith("thresholded") and "not chosen" not in details.how:
            self.add(
                "The weights came from a pilot fit whose penalty was chosen by BIC{}.",
                "schwarz1978",
            )
        self.add(f"The penalty was {details.how}{self._matching(details.how, _CRITERIA)}.")
        verdict = "" if fit.converged else ", which is above the tolerance"
        self.add(f"The duality gap{self.cited('banerjee2008')} was {fit.gap:.1e}{verdict}.")
        return self


def formatted(keys: Iterable[str], format: str) -> str:
    order = sorted(set(keys), key=lambda key: (key != "sparsecov", key))
    if choice(format, "format", ("text", "bibtex")) == "bibtex":
        return "\n\n".join(REFERENCES[key].bibtex(key) for key in order)
    return "\n".join(REFERENCES[key].text for key in order)


def keys_of(result: Any) -> list[str]:
    """A result's `_REFERENCES` are its own, beyond those of the fits that it holds."""
    methods, fits = Methods(), getattr(result, "_parts", [result])
    if not all(hasattr(fit, "_details") for fit in fits):
        raise InputError("citation takes a result of sparsecov, such as that of select(data).")
    for fit in fits:
        methods.of_fit(fit)
    return [*methods.keys, *getattr(result, "_REFERENCES", ())]


def citation(result: Any = None, format: str = "text") -> str:
    """The references for what was run: the package, the estimator, the correlation, the tests.

    Parameters
    ----------
    result : any result, or a list of them
        Without one, the references of the package and its default.
    format : {"text", "bibtex"}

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
