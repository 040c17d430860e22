"""``python -m benchmarks [NAME ...] [--write]``. Run nothing else meanwhile."""

import argparse
import importlib
import re
import warnings
from pathlib import Path

import pandas as pd

NAMES = [
    "solve", "small", "tall", "selection", "wide", "cores", "start_up", "profile", "r_transfer",
    "papers", "dalal", "recovery", "robustness", "real", "coverage", "validation", "reading",
    "coupled", "structure", "resampling", "comparison", "stages", "calibration", "series",
    "stars", "known", "weights", "pilots", "panels", "conclusions", "own_code",
]  # fmt: skip


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.fillna("").to_numpy().tolist()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def write(name: str, text: str) -> None:
    """Replace what stands between the table's two markers in docs/."""
    start, end = f"<!-- benchmark: {name} -->\n", "<!-- end -->"
    for page in (Path(__file__).parents[1] / "docs").glob("*.md"):
        before = page.read_text()
        if start in before:
            pattern = f"{re.escape(start)}.*?{end}"
            page.write_text(re.sub(pattern, lambda _: f"{start}{text}\n{end}", before, flags=re.S))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all of: {', '.join(NAMES)}")
    parser.add_argument("--write", action="store_true", help="put the tables into docs/")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    for module in given.names or NAMES:
        for name, rows in importlib.import_module(f"benchmarks.{module}").run():
            text = markdown(pd.DataFrame(rows, dtype=object))
            print(f"\n## {name}\n\n{text}", flush=True)
            if given.write:
                write(name, text)


if __name__ == "__main__":
    main()
