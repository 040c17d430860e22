"""Networks in time: the graphical vector autoregression of Abegaz and Wit."""

from ..._engine.entry import Entry, Flag
from .api import MEANS, select_temporal
from .result import TemporalFit

_FLAGS = {
    "temporal": Flag(
        None,
        {
            "action": "store_const",
            "const": True,
            "help": "fit a lagged network too (default lags: 1)",
        },
    ),
    "rho_lagged": Flag(
        "rho_lagged",
        {
            "metavar": "RHO",
            "help": "with --temporal: the penalty on the lagged effects (default: auto)",
        },
    ),
    "means": Flag(
        "means",
        {"choices": MEANS, "help": "with --temporal: how subjects' means go (default: corrected)"},
    ),
    "detrend": Flag(
        "detrend",
        {
            "action": "store_const",
            "const": True,
            "help": "with --temporal: remove each subject's own linear trend",
        },
    ),
}
ENTRY = Entry(
    select_temporal,
    [],
    TemporalFit,
    _FLAGS,
    lambda rows, tol: select_temporal(rows, 0.2, 0.1, tol=tol),
)
