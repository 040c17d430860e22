"""Minimum-variance portfolios, and their backtest after Dalal and Rajaratnam's section 5.3."""

from ._backtest import Backtest, backtest
from ._weights import min_variance

__all__ = ["Backtest", "backtest", "min_variance"]
