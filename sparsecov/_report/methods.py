"""The report's methods section."""

import platform
from importlib import metadata

from .._errors import counted, joined
from .._results.methods import Methods, rows_of
from .._version import VERSION
from .findings import STANDARD, Findings


def methods(findings: Findings) -> Methods:
    """Describe everything that the report ran. The first paragraph is `methods_text` of its fit."""
    text = Methods().of(findings.fit)
    if findings.evidence is not None:
        STANDARD.describe(text)
    text.add(
        f"Communities were found by Louvain's method{text.cited('blondel2008')} on absolute "
        f"partial correlations, and bridge centralities{text.cited('jones2021')} were taken "
        "between them."
    )
    text.end_paragraph()
    if findings.bootstrap is not None and findings.stability is not None:
        text.of([findings.bootstrap, findings.stability]).add(
            "The communities' stability was their recurrence among the bootstrap samples"
            f"{text.cited('christensen2021')}."
        )
        text.end_paragraph()
    if findings.temporal is not None:
        text.of(findings.temporal)
        if findings.temporal_evidence is not None:
            STANDARD.describe(text, lagged=True)
        if findings.temporal_bootstrap is not None:
            findings.temporal_bootstrap._describe_draws(text)
        text.end_paragraph()
    for comparison in findings.comparisons:
        sizes = [
            f"{name} ({rows_of(fit)}, {counted(len(fit.edges), 'edge')})"
            for name, fit in comparison.fits.items()
        ]
        text.add(
            f"By {findings.group}, the networks of {joined(sizes)} were each estimated as above."
        )
        comparison._describe_test(text)
        text.end_paragraph()
    names = ("numpy", "scipy", "pandas", "numba", "networkx")
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in names)
    text.add(f"We used sparsecov {VERSION}, with Python {platform.python_version()}, {versions}.")
    fixed = isinstance(findings.seed, int | float)
    text.add(f"The seed was {findings.seed:.0f}." if fixed else "No fixed seed was used.")
    return text
