"""Run the manual's code, and rewrite its output and figures: ``python scripts/examples.py [PAGE]``.

A page's blocks of Python run in order, in an empty folder. What one prints goes below it as text,
and what it draws as images, whose descriptions are kept. A block of R that follows one of Python
does the same in R, and is only run. Code in a comment ``<!-- figure ... -->`` is run but not shown.
"""

import contextlib
import io
import itertools
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import matplotlib

import sparsecov

matplotlib.use("Agg")
from matplotlib import pyplot

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
# A block of code, with whatever an earlier run put below it.
BLOCK = re.compile(
    r"(?P<source>```python\n(?P<shown>.*?)```\n(?:\n```r\n.*?```\n)?"
    r"|<!-- figure\n(?P<hidden>.*?)-->\n)"
    r"(?:\n```text\n.*?```\n)?(?P<images>(?:\n!\[[^\n]*\]\(figures/[^\n]*\n)*)",
    re.DOTALL,
)
# Their Python needs a cluster, so it cannot be run here.
_NOT_RUN = ("performance.md",)
# Runs each file in an environment and a folder of its own. Any warning but ours is an error.
_R_DRIVER = """
library(sparsecov)
pdf(NULL)
for (file in commandArgs(TRUE)) {
  setwd(dirname(file))
  withCallingHandlers(
    source(file, local = new.env(), print.eval = TRUE),
    sparsecov_warning = function(w) invokeRestart("muffleWarning"),
    warning = function(w) stop(conditionMessage(w)),
    error = function(e) message("In the R code of ", basename(dirname(file)), ":")
  )
}
"""


def pages() -> list[Path]:
    """Return the Markdown pages whose Python is run."""
    return [
        page
        for page in sorted(DOCS.rglob("*.md"))
        if page.name not in _NOT_RUN and BLOCK.search(page.read_text())
    ]


def lessons() -> list[Path]:
    """Return the pages whose R and shell code is run too: "Start here" and the guide."""
    return [DOCS / "start.md", *sorted(DOCS.glob("guide/*.md"))]


def blocks(page: Path, language: str) -> list[str]:
    """Return the page's blocks of code in one language."""
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def run_page(page: Path, out: Path, folder: Path) -> None:
    """Run the page's Python in `folder`, and write the page and its figures under `out`."""
    namespace: dict[str, object] = {"sparsecov": sparsecov}
    names = (f"figures/{page.stem}-{number}.png" for number in itertools.count(1))

    def run(block: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(block["shown"] or block["hidden"], page.name, "exec"), namespace)
        text = block["source"]
        if printed.getvalue():
            text += f"\n```text\n{printed.getvalue()}```\n"
        descriptions = itertools.chain(
            re.findall(r"!\[(.*)\]\(", block["images"]), itertools.repeat("")
        )
        for number, name, description in zip(pyplot.get_fignums(), names, descriptions):
            (out / name).parent.mkdir(exist_ok=True)
            pyplot.figure(number).savefig(out / name, dpi=90)
            text += f"\n![{description}]({name})\n"
        pyplot.close("all")
        return text

    with contextlib.chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", sparsecov.DataWarning)  # the summaries show the notes
        (out / page.name).write_text(BLOCK.sub(run, page.read_text()))


def _rscript(code: str, arguments: Sequence[str | Path], folder: Path) -> str:
    """Run R code with this checkout's R package and this Python, and return what it printed."""
    with tempfile.TemporaryDirectory() as library:
        install = ["R", "CMD", "INSTALL", "--no-docs", "-l", library, str(ROOT / "r-bridge")]
        subprocess.run(install, check=True, capture_output=True)
        script = Path(library, "script.R")
        script.write_text(code)
        return subprocess.check_output(
            ["Rscript", script, *arguments],
            cwd=folder,
            env=os.environ | {"R_LIBS": library, "RETICULATE_PYTHON": sys.executable},
            text=True,
        )


def run_r(pages: Sequence[Path], folder: Path) -> str:
    """Run each page's R in an empty folder within `folder`, and return all that was printed."""
    files = [folder / page.stem / "page.R" for page in pages]
    for page, file in zip(pages, files):
        file.parent.mkdir()
        file.write_text("\n".join(blocks(page, "r")))
    return _rscript(_R_DRIVER, files, folder)


def knit(page: Path, out: Path) -> None:
    """Write the Markdown of an R Markdown page, and its figures, under `out`."""
    if out != page.parent:
        shutil.copy(page, out)
    _rscript("invisible(knitr::knit(commandArgs(TRUE), quiet = TRUE))", [page.name], out)


if __name__ == "__main__":
    named = [Path(name).resolve() for name in sys.argv[1:]]
    for source in named or [*pages(), *DOCS.rglob("*.Rmd")]:
        if source.suffix == ".Rmd":
            knit(source, source.parent)
        else:
            with tempfile.TemporaryDirectory() as scratch:
                run_page(source, source.parent, Path(scratch))
