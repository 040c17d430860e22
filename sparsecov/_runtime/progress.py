"""A progress bar that appears only when the work turns out to be long."""

import sys
import threading
import time
import warnings
from typing import Any, Self

_DELAY = 2.0  # seconds of work after which people start to wonder


def _watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """Counts steps. `show` is True, False, or None for long work that somebody watches."""

    def __init__(
        self,
        show: bool | None,
        stage: str = "choosing rho",
        unit: str = "fits",
        total: int | None = None,
    ) -> None:
        self._wanted = _watched() if show is None else show
        self._from = time.monotonic() + (0.0 if show else _DELAY)
        self._stage = stage
        self._unit = unit
        self._total = total
        self._steps = 0
        self._bar: Any = None
        self._lock = threading.Lock()

    def step(self, count: int = 1) -> None:
        """Count some steps, and open the bar once the work has gone on long enough."""
        if not self._wanted:
            return
        with self._lock:
            if self._bar is None and time.monotonic() >= self._from:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # tqdm's advice to install ipywidgets
                    from tqdm.auto import tqdm

                self._bar = tqdm(
                    desc=f"sparsecov: {self._stage}",
                    total=self._total,
                    initial=self._steps,
                    unit=f" {self._unit}",
                    leave=False,
                )
            self._steps += count
            if self._bar is not None:
                self._bar.update(count)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
