"""G-AMA, the alternating minimisation of Dalal and Rajaratnam.

It is projected gradient ascent on the dual. With U = W - S and X = W^-1,

    U+ = project(U + tau X),    Z = X + (U - U+) / tau,

and Z is the sparse primal iterate. The step tau starts from Barzilai and Borwein's and
is halved until W is definite and the dual rises enough. A transform's dual variable Y
takes the same step along A' X B, and adds the symmetric part of A Y B' to W. Under
eigenvalue bounds, X is the inverse of W with its eigenvalues clipped.

The paper demands a rise at every step. By default the test is against the worst of the
last few values (Grippo, Lampariello and Lucidi), which spoils fewer steps.
"""

from collections.abc import Iterator

import numpy as np

from .._problem.block import Block
from .._steps.ascent import ascend
from .._steps.feasibility import interior
from .._steps.protocol import Settings, Start, Step

_SINGLE_FROM = 150  # variables; below, float32 saves less than the change-over costs


def iterate(block: Block, start: Start, settings: Settings) -> Iterator[Step]:
    if settings.paper and start.W is None:
        start = Start(0.0)  # S + rho I
    if settings.single and block.plain and len(block.S) >= _SINGLE_FROM:
        start = yield from ascend(block, start, settings, np.float32)
    yield from ascend(block, interior(block, start, settings), settings)
