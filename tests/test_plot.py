import io

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import sparsecov
from sparsecov import plot

RISKY = r"$\notacommand{$"


@pytest.fixture
def ax():
    """Axes that must also survive being drawn."""
    figure = Figure()
    yield figure.subplots()
    figure.savefig(io.BytesIO(), format="png")


@pytest.fixture
def data(table):
    return table.assign(a=-table.a).rename(columns={"b": RISKY})


def test_the_network_shows_sign_by_colour_and_strength_by_width(data, ax):
    fit = sparsecov.select(data)
    assert fit.plot(ax, groups=dict.fromkeys(data, RISKY)) is ax
    lines, values = ax.collections[0], fit.edges.partial_correlation[::-1]
    assert np.all(np.diff(lines.get_linewidths()) > 0)
    expected = [to_rgb("#0072B2" if value > 0 else "#D55E00") for value in values]
    np.testing.assert_allclose(lines.get_colors()[:, :3], expected)
    assert [text.get_text() for text in ax.texts] == list(data)


def test_an_empty_network_and_given_positions(data, ax):
    places = {name: (k, k * k) for k, name in enumerate(data)}
    sparsecov.select(data, 0.99).plot(ax, positions=places)
    assert ax.collections[1].get_offsets().tolist() == [list(xy) for xy in places.values()]


def test_a_large_network_names_only_its_best_connected(ax):
    sparsecov.select(sparsecov.simulate.hub(120).sample(500)).plot(ax)
    assert len(ax.texts) <= 30 and {"0", "50", "110"} <= {text.get_text() for text in ax.texts}


def test_the_heat_map_holds_the_matrix(data, ax):
    fit = sparsecov.select(data)
    assert np.array_equal(plot.heatmap(fit, ax).images[0].get_array().data, fit.partial_correlation)


def test_the_criterion_marks_the_chosen_rho(data, ax):
    fit = sparsecov.select(data, "bic")
    scores, chosen = plot.criterion(fit, ax).lines
    assert scores.get_xdata()[np.argmin(scores.get_ydata())] == chosen.get_xdata()[0]


def test_the_path_has_a_line_for_each_edge(data, ax):
    fits = sparsecov.path(data, [0.5, 0.3, 0.2])
    ends = [line.get_ydata()[-1] for line in plot.path(fits, ax).lines[:-1]]
    assert sorted(ends) == sorted(fits[-1].edges.partial_correlation)


def test_convergence_needs_and_shows_the_history(data, ax):
    with pytest.raises(sparsecov.InputError, match="history=True"):
        plot.convergence(sparsecov.select(data, 0.1), ax)
    fit = sparsecov.select(data, 0.1, solver="adm", history=True)
    assert len(plot.convergence(fit, ax).lines[0].get_xdata()) == fit.n_iter


def test_intervals_show_the_strongest_edges(data, ax):
    result = sparsecov.bootstrap(data, 0.1, draws=10)
    spans = result.plot(ax, top=3).collections[0].get_segments()
    assert sorted(span[0, 0] for span in spans) == sorted(result.edges.lower[:3])


def test_a_network_takes_labels_colours_wordings_and_an_earlier_layout(table):
    fit = sparsecov.select(table)
    first = fit.plot(
        layout="circle", labels={"b": "bee"}, wordings={"b": RISKY}, edge_labels=True,
        groups={"one": [*"abc"], "two": [*"def"]}, colours={"one": "red", "two": "navy"},
        edge_colours=("green", "green"),
    )  # fmt: skip
    texts = [text.get_text() for text in first.texts]
    assert "bee" in texts and f"{fit.edges.partial_correlation[0]:.2f}" in texts
    assert any(text.startswith("bee: ") for text in texts)
    lines, nodes = first.collections
    assert {tuple(each[:3]) for each in lines.get_edgecolor()} == {to_rgb("green")}
    assert tuple(nodes.get_facecolor()[5][:3]) == to_rgb("navy")
    assert plot.positions(first)["a"] == pytest.approx((0, 1))
    panels = sparsecov.select_temporal(table).plot(layout=first, titles=["earlier"])
    assert plot.positions(panels) == plot.positions(first) and panels[0].get_title() == "earlier"
    with pytest.raises(sparsecov.InputError, match="none of the variables"):
        fit.plot(labels={"A": "wrong case"})


def test_in_a_crowd_nodes_keep_apart_and_panels_name_the_same_ones():
    from scipy.spatial.distance import pdist

    truth = sparsecov.simulate.cluster(135)
    fits = {name: sparsecov.select(truth.sample(300, seed), 0.1) for seed, name in enumerate("ab")}
    panels = plot.side_by_side(fits, titles=["men", "women"], components="all")
    assert len({tuple(text.get_text() for text in ax.texts) for ax in panels}) == 1
    assert panels[2].get_title() == "men less women"
    points = np.array(list(plot.positions(panels).values()))
    assert pdist(points).min() > 0.025 * np.ptp(points, axis=0).max()
