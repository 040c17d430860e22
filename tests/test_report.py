"""The report, opened in headless Chromium."""

import base64
import hashlib
import html
import io
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pypdf
import pyreadstat
import pytest

import sparsecov
from benchmarks.series import simulated
from sparsecov._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::sparsecov.DataWarning")
HOSTILE = "</script><img src=x onerror=alert(1)>"

# Uses the page as a reader would, and leaves what it saw in the title.
READER = """<script>(async () => {
const all = (query, within = document) => [...within.querySelectorAll(query)];
const box = all("[data-widget=network]")[0], [search, slider] = all("input", box), seen = {};
const svg = all("svg", box)[0], node = all(".node", box)[0];
const type = (input, value) => { input.value = value; input.dispatchEvent(new Event("input")); };
const press = (within, text) => all("button", within).find(b => b.textContent === text).click();
const section = name => all("section").find(each => each.firstChild.textContent === name);
const length = line => Math.hypot(line.x1.baseVal.value - line.x2.baseVal.value,
                                  line.y1.baseVal.value - line.y2.baseVal.value);
const places = () => all(".node", box).map(each => each.getAttribute("transform"));
const download = (within, text) => new Promise(done => {
  save = (name, blob) => done(blob);
  press(within, text);
});
seen.nodes = all(".node", box).length;
seen.edges = all(".edge", box).length;
seen.images = all("img").length;
seen.empty = all("[data-widget]").filter(each => each.children.length < 2).length;
seen.key = all(".key", box)[0].textContent;
const home = places();
node.dispatchEvent(new PointerEvent("pointerenter"));
seen.tip = all(".tip:not(.hidden)", box)[0].textContent;
node.dispatchEvent(new PointerEvent("pointerdown"));
svg.dispatchEvent(new PointerEvent("pointermove", { buttons: 1, movementX: 30 }));
svg.dispatchEvent(new PointerEvent("pointerup"));
seen.dragged = places().filter((place, i) => place !== home[i]).length;
type(search, "ONERROR");
seen.found = all(".found", box).length;
const before = length(all(".edge", box)[0]), wheel = { deltaY: -400, cancelable: true };
seen.scrolls = svg.dispatchEvent(new WheelEvent("wheel", wheel));
svg.dispatchEvent(new WheelEvent("wheel", { ...wheel, ctrlKey: true }));
seen.zoom = length(all(".edge", box)[0]) / before;
type(slider, slider.max / 2);
seen.strong = all(".edge:not(.hidden)", box).length;
press(box, "Reset");
seen.reset = [all(".edge.hidden, .dim", box).length, search.value, `${places()}` === `${home}`];
all("th", section("Edges"))[2].click();
seen.sorted = all("tbody tr", section("Edges")).map(row => Number(row.children[2].textContent));
seen.degrees = all("tr").filter(row => row.children[1]?.textContent === "degree")
  .map(row => row.children[2].textContent);
seen.untitled = all("[data-widget=table]").filter(each => {
  let before = each.previousElementSibling;
  while (before.tagName === "P") before = before.previousElementSibling;
  return !["H2", "H3"].includes(before.tagName);
}).length;
document.body.style.width = "328px";
seen.width = document.body.scrollWidth;
window.Blob = class { constructor(parts) { this.parts = parts; } };
seen.csv = (await download(section("Variables"), "CSV")).parts.join("");
seen.svg = (await download(box, "SVG")).parts.join("");
seen.png = [...(await download(box, "PNG")).parts[0].slice(0, 4)];
document.title = JSON.stringify(seen);
})()</script>"""


def browse(file, *flags):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed.")
    usual = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    command = [browser, *usual, f"--user-data-dir={file.parent / 'profile'}", *flags, file.as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=120).stdout


def opened(file):
    """The reader runs under the page's own policy, to which only its hash is added."""
    text, script = file.read_text("utf-8"), READER.removeprefix("<script>")[: -len("</script>")]
    assert not re.search(r"https?://", text)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    file.write_text(text.replace("script-src", f"script-src 'sha256-{digest}'") + READER, "utf-8")
    dom = browse(file, "--window-size=360,800", "--virtual-time-budget=10000", "--dump-dom")
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", dom, re.S)[1]))


@pytest.mark.parametrize("p", [25, 450])
def test_the_page_works_and_names_stay_text(tmp_path, bfi, stocks, p):
    rows = bfi[:600] if p == 25 else pd.DataFrame(stocks[:, :p]).add_prefix("s")
    rows = rows[rows.corr().abs().sum().sort_values(ascending=False).index]
    rows = rows.rename(columns=dict(zip(rows.columns, [HOSTILE, '=1+1 & "b"'])))
    options = (
        {"draws": 20, "group": np.where(np.arange(600) % 2, HOSTILE, "b")}
        if p == 25
        else {"draws": 0}
    )
    rho = "ebic" if p == 25 else 0.35
    seen = opened(sparsecov.report(rows, tmp_path / "page.html", rho, title=HOSTILE, **options))
    fit = sparsecov.select(rows, rho)
    sizes, joined = fit.edges.partial_correlation.abs(), (fit.centrality().degree > 0).sum()
    assert (seen["nodes"], seen["edges"]) == (p if p == 25 else joined, len(sizes))
    assert p == 25 or f"Not drawn: {p - joined} variables" in seen["key"]
    assert all(words in seen["key"] for words in ("positive", "negative", "Community"))
    assert (seen["images"], seen["empty"], seen["found"], seen["untitled"]) == (0, 0, 1, 0)
    assert seen["tip"].startswith(HOSTILE) and seen["zoom"] == pytest.approx(np.e, rel=1e-3)
    assert (seen["dragged"], seen["scrolls"], seen["reset"]) == (1, True, [0, "", True])
    assert abs(seen["strong"] - (sizes >= sizes.max() / 2).sum()) <= 1
    assert seen["sorted"] == sorted(seen["sorted"]) and len(seen["sorted"]) > 20
    assert all(each.isdigit() for each in seen["degrees"]) and len(seen["degrees"]) == 50 * (
        p == 25
    )
    assert seen["width"] <= 375
    saved = pd.read_csv(io.StringIO(seen["csv"].removeprefix("\ufeff")))
    assert saved.variable[:2].tolist() == [HOSTILE, '\'=1+1 & "b"'] and len(saved) == p
    assert saved.strength.tolist() == pytest.approx(fit.centrality().strength.tolist(), rel=1e-5)
    picture = ElementTree.fromstring(seen["svg"])
    assert not [each for each in picture.iter() if each.tag.endswith(("img", "script"))]
    assert p > 25 or '=1+1 & "b"' in [each.text for each in picture.iter()]
    assert bytes(seen["png"]) == b"\x89PNG"


def test_the_printed_page_has_every_row_and_column(tmp_path, stocks):
    rows = pd.DataFrame(stocks[:, :70]).add_prefix("s")
    file = sparsecov.report(rows, tmp_path / "page.html", 0.05, draws=0)
    browse(file, f"--print-to-pdf={tmp_path / 'page.pdf'}", "--no-pdf-header-footer")
    pages = [page.extract_text() for page in pypdf.PdfReader(tmp_path / "page.pdf").pages]
    fit, text = sparsecov.select(rows, 0.05), " ".join(" ".join(pages).split())
    assert len(fit.edges) > 700 and len(pages) <= 10
    assert all(f"{a} {b} " in text for a, b in zip(fit.edges.source, fit.edges.target))
    assert all(f"{value:.3f}" in text for value in fit.centrality().closeness)
    assert "betweenness" in text and "Friedman" in text


def test_the_report_says_what_was_run_and_what_it_warned_of(tmp_path, table):
    labels = {"arm": {0.0: "placebo", 1.0: "drug"}}
    rows = table.assign(arm=np.arange(120) % 2 * 1.0)
    pyreadstat.write_sav(rows, str(tmp_path / "t.sav"), variable_value_labels=labels)
    rows.astype({"arm": int}).to_stata(
        tmp_path / "t.dta", write_index=False, value_labels={"arm": {0: "placebo", 1: "drug"}}
    )
    for name in ("t.sav", "t.dta"):
        with pytest.warns(sparsecov.DataWarning, match="rough CS"):
            file = sparsecov.report(
                tmp_path / name, tmp_path / "page.html", group="arm", draws=10, correlation="npn"
            )
        page = file.read_text("utf-8")
        assert "arm: placebo against drug" in page and "only a rough CS" in page
        assert "too few draws to rate" in page and '"good"' not in page
        for cited in ("Liu et al., 2009", "Epskamp et al., 2018", "van Borkulo et al., 2023"):
            assert cited in page
        assert "Olsson" not in page and "Abegaz" not in page


def test_with_lags_the_report_has_the_networks_in_time(tmp_path):
    rows = pd.DataFrame(simulated(200, 0, 5, 3)[0]).add_prefix("x")
    file = sparsecov.report(rows, tmp_path / "page.html", lags=1, draws=10)
    dom, fit = browse(file, "--dump-dom"), sparsecov.select_temporal(rows)
    assert dom.count('<path class="edge"') == len(fit.temporal) > 5
    assert "Abegaz and Wit, 2013" in dom and "draws of blocks of time" in dom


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
    assert all(
        words in page for words in ("arm: 0 against 1", "The seed was 7", sparsecov.__version__)
    )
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


def test_the_report_opens_with_the_findings_and_dashes_what_is_undecided(tmp_path, table):
    file = sparsecov.report(
        table, tmp_path / "page.html", 0.02, np.arange(120) % 2, draws=0, permutations=59
    )
    evidence, dom = sparsecov.select(table, 0.02).evidence(), browse(file, "--dump-dom")
    first = re.search("<section.*?</section>", dom, re.S)[0]
    counts = evidence.verdict.value_counts()
    assert f"{counts.present} pairs are present" in first and "not shown to differ" in first
    assert f"{counts.undecided} pairs are undecided" in first and "not a cause" in first
    doubtful = (evidence.selected & (evidence.verdict != "present")).sum()
    assert 0 < doubtful == len(re.findall(r'<line class="edge"[^>]*dasharray', dom))
    assert dom.count('<td class="verdict present"') == counts.present


@pytest.mark.parametrize("source", ["file", "frame"])
def test_rows_are_numbered_as_in_the_spreadsheet(tmp_path, table, source):
    table.iloc[40] = 30 * np.array([1, -1, 1, 1, -1, 1])
    table.to_csv(tmp_path / "t.csv", index=False)
    data = tmp_path / "t.csv" if source == "file" else table
    file = sparsecov.report(
        data, tmp_path / "page.html", 0.1, draws=0, row_weights=pd.Series([1.0] * 120)
    )
    assert "such as 42" in file.read_text("utf-8")


def test_renumbering_keeps_vectors_with_their_rows(tmp_path, table):
    rows, longer = table.iloc[:100, 1:], table.a[::-1]
    page = sparsecov.report(
        rows, tmp_path / "page.html", 0.1, draws=0, covariates=longer
    ).read_text("utf-8")
    assert f"{sparsecov.select(rows, 0.1, covariates=longer).objective:.8g}" in page


def test_an_empty_graph_has_a_report(tmp_path):
    rows = np.random.default_rng(0).standard_normal((50, 4))
    page = sparsecov.report(rows, tmp_path / "page.html", draws=0).read_text("utf-8")
    assert "6 pairs are undecided" in page and "draws 0 links" in page
