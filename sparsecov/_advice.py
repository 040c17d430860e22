"""Advice is written as Python. This rewrites its calls and options for R or for the shell.

Users' names stand in quotes in a message, and whatever is in quotes is left as it is.
"""

import contextlib
import re
from collections.abc import Iterator
from contextvars import ContextVar

_LANGUAGE: ContextVar[str] = ContextVar("language", default="Python")

# Python's words, and the same in R and in the shell.
_CALLS = {
    "select(data, 0, missing='em')": ('sparsecov(data, 0, missing = "em")', "--rho 0 --missing em"),
    "select(cov=S, n=...)": ("sparsecov(cov = S, n = ...)", "'sparsecov select FILE --n ROWS'"),
    "select(cov=R, n=...)": (
        "sparsecov(cov = R, n = ...)",
        "the fit of 'sparsecov select FILE --n ROWS'",
    ),
    "select(data)": ("sparsecov(data)", "'sparsecov select FILE'"),
    "select()": ("sparsecov()", "'sparsecov select'"),
    "solve()": ("sparsecov_solve()", "'sparsecov select FILE --n ROWS'"),
    "select_latent()": ("sparsecov_select_latent()", "--latent auto"),
    "select_joint()": ("sparsecov_select_joint()", "--group NAME"),
    "select_temporal()": ("sparsecov_select_temporal()", "--temporal"),
    "bootstrap(data).communities": (
        "sparsecov_communities(sparsecov_bootstrap(data))",
        "the file of --nodes with --bootstrap 200",
    ),
    "bootstrap()": ("sparsecov_bootstrap()", "'sparsecov select --bootstrap 200'"),
    "compare()": ("sparsecov_compare()", "'sparsecov compare'"),
    "citation()": ("sparsecov_citation()", "'sparsecov citation'"),
    "fit.evidence()": ("sparsecov_evidence(fit)", "--evidence"),
    "fit.inference()": ("sparsecov_inference(fit)", "--inference"),
    "Density(share)": ('rho = sparsecov_criterion("density", share = 0.1)', "--density SHARE"),
    "rank='auto'": ('rank = "auto"', "--latent auto"),
    "cov=": ("cov =", "a covariance matrix (--n)"),
    "precision_sparse": ("sparse = TRUE", "fit.json"),
    "['day', 'beep']": ('c("day", "beep")', "--time day beep"),
    "[0.3, 0.2, 0.1]": ("c(0.3, 0.2, 0.1)", "0.3 0.2 0.1"),
    "[200, 500]": ("c(200, 500)", "200 500"),
    "[('a', 'b')] or [(0, 1)]": (
        'rbind(c("a", "b")) or rbind(c(1, 2))',
        "rows under the header source,target",
    ),
}
_VALUE = r"\[[^\]]*\]|'[^']*'(?:(?:,| or) '[a-z]+')*|True|False|\d+(?:\.\d+)?(?:e-?\d+)?"
_PIECE = re.compile(
    rf"(?<![\w.])(?:(?P<call>{'|'.join(map(re.escape, _CALLS))})"
    rf"|(?P<option>[a-z_]+)=(?P<value>{_VALUE})?(?P<flag> \(--[\w-]+\))?"
    r"|'[^']*'|\"[^\"]*\")"
)


@contextlib.contextmanager
def speaking(language: str) -> Iterator[None]:
    """Make `worded` write for "R" or the "shell" inside the block."""
    token = _LANGUAGE.set(language)
    try:
        yield
    finally:
        _LANGUAGE.reset(token)


def worded(message: str) -> str:
    """Return the message with its calls and options as the user's language writes them."""
    language = _LANGUAGE.get()
    if language == "Python":
        return message

    def rewritten(piece: re.Match[str]) -> str:
        if piece["call"]:
            return _CALLS[piece["call"]][language == "shell"]
        if piece["option"]:
            return (_in_r if language == "R" else _as_flag)(piece["option"], piece["value"] or "")
        return piece[0]

    return _PIECE.sub(rewritten, message)


def _in_r(option: str, value: str) -> str:
    value = {"True": "TRUE", "False": "FALSE"}.get(value, value.replace("'", '"'))
    if value.startswith("["):
        value = f"c({value[1:-1]})"
    return f"{option} = {value}".rstrip()


def _as_flag(option: str, value: str) -> str:
    flag = option.replace("_", "-")
    if value in ("True", "False"):
        return f"--{flag}" if value == "True" else f"--no-{flag}"
    # The items of a list keep their quotes, since they may have brackets or spaces.
    value = value[1:-1].replace("', '", "' '") if value.startswith("[") else value.replace("'", "")
    return f"--{flag} {value}".rstrip()
