"""What the information criteria charge for one edge, in units of deviance.

This file imports nothing else, so that R's quick stand-ins can use it without loading pandas.
"""

import math


def edge_price(n: float, p: int, gamma: float) -> float:
    """Return the price of an edge under the extended BIC, for n rows and p variables.

    With gamma = 0 it is BIC's price of any parameter.
    """
    return math.log(n) + 4 * gamma * math.log(p)
