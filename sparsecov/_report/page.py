"""Pieces of HTML. Every text passes through `escape` or `widget` here, and nowhere else."""

import base64
import hashlib
import json
from collections.abc import Iterable
from html import escape
from importlib import resources
from typing import Any

import pandas as pd

from .._advice import worded
from .._results.plain import plain
from .glossary import of_columns


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def heading(text: str) -> str:
    return f"<h3>{escape(text)}</h3>"


def bullets(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(worded(text))}</li>' for text in texts)}</ul>"


def cautions(texts: Iterable[str]) -> str:
    return "".join(f'<p class="caution">{escape(worded(text))}</p>' for text in texts if text)


def side_by_side(widgets: Iterable[str]) -> str:
    return f'<div class="pair">{"".join(widgets)}</div>'


def facts(pairs: Iterable[tuple[str, str]]) -> str:
    items = "".join(f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>" for name, text in pairs)
    return f"<dl>{items}</dl>"


def widget(kind: str, **data: Any) -> str:
    """Return a place that the scripts fill from the data."""
    text = json.dumps(plain(data), allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return f'<div data-widget="{kind}"><script type="application/json">{text}</script></div>'


def table(frame: pd.DataFrame, title: str) -> str:
    """Return a table that can be sorted and saved, with the meanings of its columns below it."""
    rows = [
        [float(f"{cell:.6g}") if isinstance(cell, float) else cell for cell in row]
        for row in frame.to_numpy(object)
    ]
    columns = list(map(str, frame.columns))
    grid = widget(
        "table", title=title, columns=[name.replace("_", " ") for name in columns], rows=rows
    )
    meanings = (f"<b>{escape(name)}</b> {escape(rest)}" for name, rest in of_columns(columns))
    return f'{grid}<p class="meaning">{" ".join(f"<span>{each}</span>" for each in meanings)}</p>'


def caption(text: str) -> str:
    """Return the sentences that explain a figure."""
    return f'<p class="meaning">{escape(text)}</p>'


def page(title: str, sections: list[tuple[str, list[str]]]) -> str:
    """Return the whole page, with its style and scripts inside it and no other source allowed."""
    style, *scripts = (
        (resources.files(__package__) / name).read_text("utf-8")
        for name in ("page.css", "widgets.js", "network.js", "page.js")
    )
    script = "\n".join(scripts)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    policy += f"script-src 'sha256-{digest}'"
    links = "".join(
        f'<a href="#part{k}">{escape(name)}</a>' for k, (name, _) in enumerate(sections)
    )
    body = "\n".join(
        f'<section id="part{k}"><h2>{escape(name)}</h2>\n{chr(10).join(parts)}</section>'
        for k, (name, parts) in enumerate(sections)
    )
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title><style>{style}</style></head>
<body><h1>{escape(title)}</h1><nav>{links}</nav>
<noscript>The network, the charts and the tables need JavaScript.</noscript>
{body}
<script>{script}</script></body></html>
"""
