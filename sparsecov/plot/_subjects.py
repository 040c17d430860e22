"""What the pictures read from the results, which import this package to draw themselves."""

from typing import Any, Protocol, runtime_checkable

import pandas as pd


@runtime_checkable
class Fit(Protocol):
    @property
    def rho(self) -> Any: ...
    @property
    def p(self) -> int: ...
    @property
    def solver(self) -> str: ...
    @property
    def variables(self) -> list[Any]: ...
    @property
    def scores(self) -> pd.DataFrame: ...
    @property
    def history(self) -> pd.DataFrame | None: ...
    @property
    def _details(self) -> Any: ...


class Bootstrap(Protocol):
    @property
    def edges(self) -> pd.DataFrame: ...
    @property
    def level(self) -> float: ...
