"""Real tables whose graph is known. The variable PEER_DATA names a folder with their repositories.

docs/selection.md lists the repositories. A table that is not there is skipped.
"""

import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.io import loadmat

import sparsecov
from sparsecov._types import Array

from . import data, peers
from .real import _QGRAPH, strongest
from .timing import Tables

_PATIENCE = 120  # seconds for L0ggm, which does not end on every table
_L0GGM = f"""function(x) {{
  job <- parallel::mcparallel(L0ggm::network_estimation(huge::huge.npn(x, verbose = FALSE)))
  found <- parallel::mccollect(job, wait = FALSE, timeout = {_PATIENCE})[[1]]
  if (is.null(found)) tools::pskill(job$pid, tools::SIGKILL)
  if (is.matrix(found)) diag(ncol(x)) - unname(unclass(found)) else matrix(NaN, ncol(x), ncol(x))
}}"""
Known = tuple[str, Array, Array]  # a name, the rows, and a mark for each true edge


def _marks(p: int, pairs: Array) -> Array:
    marks = np.zeros((p, p), bool)
    marks[pairs[:, 0], pairs[:, 1]] = True
    return marks


def _danube(folder: Path) -> Iterator[Known]:
    code = "function(f) { load(f); list(unname(danube$data_clustered), danube$flow_edges) }"
    flows, edges = data.in_r(code, str(folder / "data/danube.rda"))
    yield "Danube", np.log(flows), _marks(31, edges.astype(int) - 1)


def _sachs(folder: Path) -> Iterator[Known]:
    table = pd.read_csv(folder / "real/sachs/data/sachs.2005.continuous.txt", sep="\t")
    lines = (folder / "real/sachs/ground.truth/sachs.2005.ground.truth.graph.txt").read_text()
    ends = [line.split()[1::2] for line in lines.splitlines() if "-->" in line]
    pairs = np.array([table.columns.get_indexer(pair) for pair in ends])
    yield "Sachs", np.log(table.to_numpy()), _marks(11, pairs)


def _simulated_fmri(folder: Path) -> Iterator[Known]:
    rows = pd.read_csv(folder / "data/fMRI/timeseries4.csv").to_numpy()
    pairs = pd.read_csv(folder / "data/fMRI/sim4_gt_processed.csv", header=None).to_numpy()
    yield "simulated fMRI", rows, _marks(50, pairs)


def _fmri(folder: Path) -> Iterator[Known]:
    for person in sorted(folder.glob("neurolib/data/datasets/hcp/subjects/*")):
        tracts = loadmat(person / "structural/DTI_CM.mat")["sc"]
        tracts = tracts + tracts.T
        strong = tracts > np.quantile(tracts[np.triu_indices(len(tracts), 1)], 0.9)
        yield "fMRI", loadmat(person / "functional/TC_rsfMRI_REST1_LR.mat")["tc"].T, strong


def _traffic(folder: Path) -> Iterator[Known]:
    near = pd.read_csv(folder / "data/los_adj.csv", header=None).to_numpy() > 0
    yield "traffic", pd.read_csv(folder / "data/los_speed.csv").to_numpy(), near


_REPOSITORIES: dict[str, Callable[[Path], Iterator[Known]]] = {
    "graphicalExtremes": _danube,
    "example-causal-datasets": _sachs,
    "TCDF": _simulated_fmri,
    "neurolib": _fmri,
    "T-GCN": _traffic,
}


def tables() -> Iterator[Known]:
    for name, read in _REPOSITORIES.items():
        if (folder := Path(os.environ.get("PEER_DATA", "."), name)).is_dir():
            yield from read(folder)


def _scores(name: str, rows: Array, marks: Array) -> list[dict[str, object]]:
    """Return each method's F1 for its own graph, and its precision at one number of edges."""
    warnings.simplefilter("ignore")
    rows = np.ascontiguousarray((rows - rows.mean(axis=0)) / rows.std(axis=0), float)
    true = np.flatnonzero(np.triu(marks | marks.T, 1))
    default = sparsecov.select(rows, n_jobs=1)
    by_bic = sparsecov.select(rows, "bic", correlation="npn", n_jobs=1)
    count = min(len(true), len(default.edges))
    # Each has the matrix of its own graph, and one from which its strongest edges are taken.
    graphs = {"default": [default.precision] * 2, "BIC": [by_bic.precision] * 2}
    graphs["qgraph"] = data.in_r(_QGRAPH, rows, count)
    if peers.installed("L0ggm"):
        graphs["L0ggm"] = [data.in_r(_L0GGM, rows)] * 2
    graphs["correlations"] = [np.full((1, 1), np.nan), by_bic.sample_covariance]
    label, scores = f"{name}, {len(rows):,} x {rows.shape[1]}", []
    for method, (own, ranked) in graphs.items():
        f1 = precision = np.nan
        if not np.isnan(own).any():
            edges = np.flatnonzero(np.triu(own + own.T, 1))
            f1 = 2 * np.isin(edges, true).sum() / (len(edges) + len(true))
        if not np.isnan(ranked).any():
            precision = np.isin(strongest(ranked + ranked.T, count), true).sum() / count
        scores.append(
            {"data": label, "method": method, "f1": f1, "precision": precision, "edges": count}
        )
    return scores


def run() -> Tables:
    done = Parallel(-1)(delayed(_scores)(*each) for each in tables())
    if not done:
        return
    scores = pd.DataFrame([row for each in done for row in each])
    counts = scores.groupby("data", sort=False).edges.mean()
    for measure, form in (("f1", "{:.2f}"), ("precision", "{:.0%}")):
        means = scores.pivot_table(measure, "data", "method", sort=False)
        means.loc["**mean**"] = means.mean(skipna=False)
        cells = means.map(form.format, na_action="ignore").fillna("no end")
        cells.loc["**mean**"] = cells.loc["**mean**"].replace("no end", "")
        if measure == "precision":
            cells.insert(0, "edges", counts.map("{:,.0f}".format))
        yield f"known-{measure}", cells.reset_index().to_dict("records")
