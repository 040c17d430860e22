"""Gaussian graphical models with a known graph, and the test problems of the papers.

Every graph is weighted the same way. An edge's entry in the precision is `strength`, the
diagonal is set 0.2 above what definiteness needs, and the variances are rescaled to 1.

Examples
--------
>>> from sparsecov import simulate
>>> truth = simulate.chain(10)
>>> int(truth.adjacency.sum() // 2), truth.sample(50).shape
(9, (50, 10))
"""

from ._graphs import Truth, band, chain, cluster, from_adjacency, grid, hub, random, scale_free
from ._papers import Instance, bhatnagar_chauhan, dalal_rajaratnam, lu, wang_sun_toh

__all__ = [
    "Instance",
    "Truth",
    "band",
    "bhatnagar_chauhan",
    "chain",
    "cluster",
    "dalal_rajaratnam",
    "from_adjacency",
    "grid",
    "hub",
    "lu",
    "random",
    "scale_free",
    "wang_sun_toh",
]
