"""A sparse graph given a few hidden factors (Chandrasekaran, Parrilo and Willsky)."""

from ..._engine.entry import Entry, Flag
from .api import select_latent, solve_latent
from .result import LatentFit

_RANK = {"nargs": "?", "const": "auto", "metavar": "RANK", "help": "allow for hidden factors"}
ENTRY = Entry(
    select_latent,
    [solve_latent],
    LatentFit,
    {"latent": Flag("rank", _RANK)},
    lambda rows, tol: select_latent(rows, 0.2, 1, tol=tol),
)
