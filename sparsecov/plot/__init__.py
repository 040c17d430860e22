"""Pictures of fits. Each function draws on `ax`, or on a new figure, and returns the axes.

Needs the "plot" extra. Blue is positive and vermilion is negative, a pair that stays
distinct under the common kinds of colour blindness.
"""

from .._errors import optional

optional("matplotlib", "plot")

from ._charts import convergence, criterion, heatmap, intervals, path  # noqa: E402
from ._network import network, positions  # noqa: E402
from ._panels import factors, side_by_side, temporal  # noqa: E402
from ._study import centrality, differences, sample_size, stability  # noqa: E402

__all__ = [
    "centrality",
    "convergence",
    "criterion",
    "differences",
    "factors",
    "heatmap",
    "intervals",
    "network",
    "path",
    "positions",
    "sample_size",
    "side_by_side",
    "stability",
    "temporal",
]
