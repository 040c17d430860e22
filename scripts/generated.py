"""Write the files that repeat facts of the package: ``python scripts/generated.py``."""

import re
from pathlib import Path

from sparsecov._references import REFERENCES
from sparsecov._version import VERSION

ROOT = Path(__file__).resolve().parents[1]


def bibliography() -> str:
    """Return the page that lists every reference."""
    words = "`sparsecov.citation(result)` gives those for what was run, as text or BibTeX."
    more = "[The solvers' papers](methods.md) are listed with their experiments."
    listed = (f"- {each.text}" for key, each in REFERENCES.items() if key != "sparsecov")
    return "\n".join(["# Bibliography", "", words, more, "", *listed, ""])


def stamped(file: str) -> str:
    """Return a file that repeats the version, with that of `sparsecov/_version.py`."""
    text = (ROOT / file).read_text()
    return re.sub(r"^([Vv]ersion: ).*", rf"\g<1>{VERSION}", text, flags=re.M)


def files() -> dict[Path, str]:
    """Return what each of these files should hold."""
    stamps = {ROOT / file: stamped(file) for file in ("r-bridge/DESCRIPTION", "CITATION.cff")}
    return {ROOT / "docs/references.md": bibliography()} | stamps


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, "utf-8")
