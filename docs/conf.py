"""How Sphinx builds the site from these pages and the docstrings: ``make site``."""

import re
from pathlib import Path

from sphinx.application import Sphinx

from sparsecov._version import VERSION

project = "sparsecov"
author = "The sparsecov developers"
copyright = author
version = release = VERSION

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # so that the site needs no other server
    "sphinx_copybutton",
    "sphinx_design",
]
templates_path = ["_templates"]
exclude_patterns = ["_templates"]
default_role = "py:obj"
highlight_language = "pycon"
smartquotes = False  # an option's value must stay as it is typed

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False
copybutton_exclude = ".linenos, .gp, .go"

html_theme = "pydata_sphinx_theme"
html_title = f"sparsecov {VERSION}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_search_scorer = str(Path(__file__).parent / "_templates/scorer.js")
html_show_sourcelink = False
html_sidebars = {"index": [], "start": []}
html_theme_options = {"navbar_align": "left", "footer_end": []}

_PYTHON_THEN_R = re.compile(
    r"^```python\n(?:(?!```).)*```\n\n```r\n(?:(?!```).)*```\n", re.M | re.S
)


def _as_tabs(app: Sphinx, name: str, source: list[str]) -> None:
    """Show a block of Python and the block of R below it as two tabs.

    The pages themselves then need no markup that only Sphinx can read.
    """
    source[0] = _PYTHON_THEN_R.sub(lambda pair: f"````{{tab-set-code}}\n{pair[0]}````\n", source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _as_tabs)
