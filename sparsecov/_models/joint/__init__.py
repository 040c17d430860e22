"""The graphs of several groups, fitted together (Danaher, Wang and Witten)."""

from ..._engine.entry import Entry, Flag
from ..._types import Array
from .api import select_joint, solve_joint
from .problem import PENALTIES
from .result import JointFit

_FLAGS = {
    "group": Flag("group", {"metavar": "NAME", "help": "fit this column's groups together"}),
    "penalty": Flag(
        "penalty",
        {
            "choices": PENALTIES,
            "help": "with --group: what the groups are to share (default: fused)",
        },
    ),
    "rho_joint": Flag(
        "rho_joint",
        {"metavar": "RHO", "help": "with --group: the penalty across groups (default: auto)"},
    ),
}


def _rehearse(rows: Array, tol: float) -> None:
    for penalty in PENALTIES:
        select_joint({"a": rows[::2], "b": rows[1::2]}, None, 0.2, 0.05, penalty, tol=tol)


ENTRY = Entry(select_joint, [solve_joint], JointFit, _FLAGS, _rehearse)
