"""Clocks, for a machine whose speed wanders."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

Tables = Iterator[tuple[str, list[dict[str, Any]]]]


def once(call: Callable[[], Any]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def in_turns(*calls: Callable[[], Any], rounds: int = 5) -> list[float]:
    """Each call's median seconds after a warm-up. They take turns, so drift hits all alike."""
    times = [[once(call) for call in calls] for _ in range(rounds + 1)]
    return [statistics.median(column) for column in zip(*times[1:])]


_MEASURED = """
import json, time, warnings, numpy as np, pandas, psutil, sparsecov
warnings.simplefilter('ignore')
{setup}
sparsecov.select(sparsecov.simulate.chain(70).sample(100), 0.1)
before, began = psutil.Process().memory_info().rss, time.perf_counter()
result = {call}
seconds = time.perf_counter() - began
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
peak = int(peak.split()[1]) * 1024
print(json.dumps({{"seconds": seconds, "GB": peak / 1e9, "added": peak - before, **({facts})}}))
"""


def in_new_process(
    setup: str, call: str, facts: str = "{}", folder: str | None = None
) -> dict[str, Any]:
    """The call's seconds, and the whole process's peak memory (Linux only).

    A copy of the package in the folder is used in place of the installed one.
    """
    code = _MEASURED.format(setup=setup, call=call, facts=facts)
    return json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=folder))
