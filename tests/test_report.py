"""The report, opened in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import sparsecov
from sparsecov._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
HOSTILE = "</script><img src=x onerror=alert(1)>"

# Uses the page as a reader would, and leaves what it saw in the title.
READER = """<script>
const all = (query, within = document) => [...within.querySelectorAll(query)];
const box = all("[data-widget=network]")[0], [search, slider] = all("input", box), seen = {};
const type = (input, value) => { input.value = value; input.dispatchEvent(new Event("input")); };
const length = line => Math.hypot(line.x1.baseVal.value - line.x2.baseVal.value,
                                  line.y1.baseVal.value - line.y2.baseVal.value);
seen.nodes = all(".node", box).length;
seen.edges = all("line", box).length;
seen.images = all("img").length;
seen.empty = all("[data-widget]").filter(each => each.children.length < 2).length;
all(".node", box)[0].dispatchEvent(new PointerEvent("pointerenter"));
seen.tip = all(".tip:not(.hidden)", box)[0].textContent;
type(search, "ONERROR");
seen.found = all(".found", box).length;
const before = length(all("line", box)[0]);
all("svg", box)[0].dispatchEvent(new WheelEvent("wheel", { deltaY: -400 }));
seen.zoom = length(all("line", box)[0]) / before;
type(slider, slider.max / 2);
seen.strong = all("line:not(.hidden)", box).length;
const edges = all("section").find(each => each.firstChild.textContent === "Edges");
all("th", edges)[2].click();
seen.sorted = all("tbody tr", edges).map(row => Number(row.children[2].textContent));
document.title = JSON.stringify(seen);
</script>"""


def opened(file):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed.")
    text = file.read_text("utf-8")
    assert not re.search(r"https?://", text)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += [f"--user-data-dir={file.parent / 'profile'}", "--dump-dom", file.as_uri()]

    def dom():
        return subprocess.run([browser, *flags], capture_output=True, text=True, timeout=120).stdout

    assert 'class="node"' in dom()  # under the page's own policy, which would block the reader
    file.write_text(re.sub("<meta http-equiv[^>]*>", "", text) + READER, "utf-8")
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", dom())[1]))


@pytest.mark.parametrize("p", [25, 450])
def test_the_page_works_and_names_stay_text(tmp_path, bfi, stocks, p):
    rows = bfi[:600] if p == 25 else pd.DataFrame(stocks[:, :p]).add_prefix("s")
    rows = rows.rename(columns={rows.columns[0]: HOSTILE})
    options = (
        {"draws": 20, "group": np.where(np.arange(600) % 2, HOSTILE, "b")}
        if p == 25
        else {"draws": 0}
    )
    rho = "ebic" if p == 25 else 0.4
    seen = opened(sparsecov.report(rows, tmp_path / "page.html", rho, title=HOSTILE, **options))
    sizes = sparsecov.select(rows, rho).edges.partial_correlation.abs()
    assert (seen["nodes"], seen["edges"]) == (p, len(sizes))
    assert (seen["images"], seen["empty"], seen["found"]) == (0, 0, 1)
    assert seen["tip"].startswith(HOSTILE) and seen["zoom"] == pytest.approx(np.e, rel=1e-3)
    assert abs(seen["strong"] - (sizes >= sizes.max() / 2).sum()) <= 1
    assert seen["sorted"] == sorted(seen["sorted"]) and len(seen["sorted"]) > 20


def test_the_shell_runs_each_part_of_a_study(tmp_path, monkeypatch, capsys, table):
    monkeypatch.chdir(tmp_path)
    table = table.rename(columns={"a": "=a"})
    table.assign(arm=np.arange(120) % 2).to_csv("t.csv", index=False)
    for command in (
        "report t.csv --group arm --draws 20 --seed 7",
        "stability t.csv --exclude arm --rho ebic --draws 200 --out s --plot",
        "compare t.csv --group arm --rho 0.1 --permutations 19 --out c --plot",
        "select t.csv --exclude arm --nodes --bootstrap 5 --differences strength --out n",
        "select t.csv --exclude arm --latent 1 --out l --plot",
        "select t.csv --group arm --rho 0.1 --rho-joint 0.05 --penalty chain --out j --plot",
    ):
        assert main(command.split()) == 0, capsys.readouterr().err
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(words in page for words in ("0 against 1", "The seed was 7", sparsecov.__version__))
    assert pd.read_csv("s/cs.csv").cs.tolist() == pytest.approx(
        sparsecov.stability(table, "ebic", 200).cs.tolist()
    )
    expected = sparsecov.compare(table[::2], table[1::2], 0.1, 19)
    assert json.loads((tmp_path / "c/comparison.json").read_text())["p_max"] == expected.p_max
    assert (
        pd.read_csv("n/nodes.csv").variable[0] == "'=a"
        and len(pd.read_csv("n/differences.csv")) == 15
    )
    assert sparsecov.load("l/fit.sparsecov").rank == 1 and pd.read_csv("l/loadings.csv").shape == (
        6,
        2,
    )
    assert sparsecov.load("j/fit.sparsecov").penalty == "chain"
    assert (
        main(["report", "t.csv", "--out", "t.csv"])
        == main(["select", "t.csv", "--penalty", "chain"])
        == 2
    )
