"""Python calling R, through rpy2: the real glasso, as a reference. Needs the "r" extra.

R is started by the first call, not by importing this module.
"""

from ._compare import Crosscheck, crosscheck, validate
from ._expose import expose
from ._glasso import GlassoResult, glasso
from ._session import RError, RNotAvailableError

__all__ = [
    "Crosscheck",
    "GlassoResult",
    "RError",
    "RNotAvailableError",
    "crosscheck",
    "expose",
    "glasso",
    "validate",
]
