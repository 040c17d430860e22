"""Run the vignettes, and rewrite their output and figures: ``python scripts/vignettes.py``."""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import matplotlib

import sparsecov

matplotlib.use("Agg")
from matplotlib import pyplot

ROOT = Path(__file__).resolve().parents[1]
# A block of code, with whatever an earlier run put below it.
BLOCK = re.compile(
    r"(```python\n(.*?)```\n)(?:\n```text\n.*?```\n)?(?:\n!\[\]\(figures/[^\n]*\n)*", re.DOTALL
)


def run_page(page: Path, out: Path) -> None:
    namespace: dict[str, object] = {"sparsecov": sparsecov}
    figures = (f"figures/{page.stem}-{number}.png" for number in range(1, 100))

    def run(found: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(found[2], page.name, "exec"), namespace)
        text = found[1] + (f"\n```text\n{printed.getvalue()}```\n" if printed.getvalue() else "")
        for number, name in zip(pyplot.get_fignums(), figures):
            pyplot.figure(number).savefig(out / name, dpi=90)
            text += f"\n![]({name})\n"
        pyplot.close("all")
        return text

    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.chdir(scratch),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", sparsecov.DataWarning)  # the summaries show the notes
        (out / page.name).write_text(BLOCK.sub(run, page.read_text()))


def knit(page: Path, out: Path) -> None:
    with tempfile.TemporaryDirectory() as library:
        subprocess.run(
            ["R", "CMD", "INSTALL", "-l", library, ROOT / "r-bridge"],
            check=True,
            capture_output=True,
        )
        if out != page.parent:
            shutil.copy(page, out)
        environment = os.environ | {"R_LIBS": library, "RETICULATE_PYTHON": sys.executable}
        command = [
            "Rscript",
            "-e",
            "invisible(knitr::knit(commandArgs(TRUE), quiet = TRUE))",
            page.name,
        ]
        subprocess.run(command, check=True, cwd=out, env=environment)


def sources() -> list[Path]:
    pages = sorted((ROOT / "vignettes").glob("[0-9]*"))
    return [
        page for page in pages if page.suffix == ".Rmd" or not page.with_suffix(".Rmd").exists()
    ]


def manual() -> list[Path]:
    """The pages of docs/ that start with a call and its output."""
    return [
        ROOT / "docs" / f"{name}.md"
        for name in (
            "data",
            "default",
            "selection",
            "solvers",
            "uncertainty",
            "conclusions",
            "models",
            "study",
            "time",
        )
    ]


def build(page: Path, out: Path) -> None:
    (out / "figures").mkdir(exist_ok=True)
    (knit if page.suffix == ".Rmd" else run_page)(page, out)


if __name__ == "__main__":
    for source in manual() if len(sys.argv) == 1 or "docs" in sys.argv else ():
        run_page(source, source.parent)
    for source in sources():
        if len(sys.argv) == 1 or source.name.partition("-")[0] in sys.argv[1:]:
            build(source, source.parent)
