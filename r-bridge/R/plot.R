#' Pictures of networks
#'
#' `plot()` draws with base graphics, and [autoplot()][sparsecov-autoplot] gives the same picture as a
#' ggplot. A positive edge is blue and a negative one vermilion, and the stronger are wider. Several
#' groups, or the networks in time, share one layout, one scale and one key. An arrow points from the
#' earlier variable to the later, and a loop is a variable's own lag.
#'
#' For qgraph, use `qgraph::qgraph(fit$partial_correlation)`. For igraph, use
#' `igraph::graph_from_data_frame(fit$edges, FALSE, fit$variables)`.
#'
#' @param x A fit of any model, a comparison, or neighbourhoods.
#' @param what `"network"`, or `"criterion"` for the score against rho.
#' @param labels Whether to name the variables; or their names, in order or named by variable. Names
#'   of up to five characters go inside the nodes. Above 60 variables, only the best connected are named.
#' @param groups A label for each variable, such as [sparsecov_communities()], or a named list of
#'   members. It colours the nodes.
#' @param predictability Whether to draw each variable's R squared as a ring, for a single fit.
#' @param minimum Hide the edges with a smaller absolute partial correlation.
#' @param layout `"spring"`, `"circle"`, a matrix with each variable's x and y, or what an earlier
#'   `plot()`, `autoplot()` or qgraph returned.
#' @param legend Whether to draw the key.
#' @param evidence Whether to dash the edges that [sparsecov_evidence()] does not call present. A number
#'   is the false discovery rate, in place of 0.05.
#' @param colours The groups' colours, in order or named by group. Without groups, one for all nodes.
#' @param edge_colours The colours of positive and of negative edges.
#' @param edge_labels Whether to write each edge's value on it.
#' @param titles The panels' titles, such as the names of two samples.
#' @param wordings The items' full wordings, in order or named by variable, for a legend.
#' @param ... Graphical parameters, such as `main`. The other methods take all the options here too.
#' @return `x`, invisibly. Pass that as the `layout` of another picture, or to [sparsecov_layout()].
#' @examplesIf sparsecov_available()
#' first <- plot(sparsecov(swiss), edge_labels = TRUE)
#' plot(sparsecov(swiss, "bic"), layout = first, groups = list(work = 2:3, other = c(1, 4:6)))
#' @export
plot.sparsecov <- function(x, what = c("network", "criterion"), labels = NULL, ...,
                           groups = NULL, predictability = FALSE, minimum = 0, layout = "spring",
                           legend = TRUE, evidence = FALSE, colours = NULL, edge_colours = NULL,
                           edge_labels = FALSE, titles = NULL, wordings = NULL) {
  if (match.arg(what) == "criterion") return(plotted(x, criterion_chart(x), ...))
  do.call(plot_networks, c(list(x), mget(network_options()), list(...)), quote = TRUE)
}

network_options <- function() names(formals(network_geometry))[-1]

plotted <- function(x, chart, ...) {
  draw_chart(chart, list(...))
  invisible(x)
}

plot_networks <- function(x, labels = NULL, ...) {
  given <- list(labels = labels, ...)
  own <- names(given) %in% network_options()
  scene <- do.call(network_geometry, c(list(x), given[own]))
  draw_chart(scene, given[!own])
  # The usual layout follows from x itself, which is then returned unchanged.
  usual <- is.null(given[["layout"]]) || identical(given[["layout"]], "spring")
  attr(x, "places") <- if (!usual || isTRUE(given[["minimum"]] > 0)) scene$places
  invisible(x)
}

#' @rdname plot.sparsecov
#' @export
plot.sparsecov_joint <- function(x, ...) plot_networks(x, ...)

#' @rdname plot.sparsecov
#' @export
plot.sparsecov_comparison <- function(x, ...) plot_networks(x, ...)

#' @rdname plot.sparsecov
#' @export
plot.sparsecov_temporal <- function(x, ...) plot_networks(x, ...)

#' @rdname plot.sparsecov
#' @export
plot.sparsecov_neighbourhoods <- function(x, ...) plot_networks(x, ...)

#' @rdname plot.sparsecov
#' @export
plot.sparsecov_latent <- function(x, ...) {
  if (x$rank == 0) return(plot_networks(x, ...))
  old <- graphics::par("mfrow")
  on.exit(graphics::par(mfrow = old))
  graphics::layout(rbind(1:2), widths = c(5, 2))
  x <- plot_networks(x, ...)
  plotted(x, loadings_chart(x))
}

#' Charts of the other results
#'
#' A path has each pair's partial correlation against rho. A bootstrap, a table of centralities and
#' a table of tests have intervals; the bootstrap of a temporal fit has its lagged effects too. A
#' stability study has the correlation that 95% of the draws exceed: the CS coefficient, which is
#' ringed, is the last share at which that is above 0.7. A plan has each measure against the rows.
#'
#' @param x A result.
#' @param what `"edge"`, or a centrality such as `"strength"`, `"bridge_strength"` or `"in_strength"`.
#' @param differences Whether to draw the grid of differences, and not the intervals.
#' @param measures Which centralities to draw.
#' @param top So many of the largest are drawn.
#' @param ... Graphical parameters, such as `main` and `xlab`.
#' @return `x`, invisibly.
#' @examplesIf sparsecov_available()
#' plot(sparsecov_path(swiss))
#' plot(sparsecov_bootstrap(swiss, "ebic", draws = 50), "strength")
#' @name sparsecov-charts
NULL

#' @rdname sparsecov-charts
#' @export
plot.sparsecov_path <- function(x, ...) plotted(x, path_chart(x), ...)

#' @rdname sparsecov-charts
#' @export
plot.sparsecov_centrality <- function(x, measures = NULL, top = 40, ...) {
  plotted(x, centrality_chart(x, measures, top), ...)
}

#' @rdname sparsecov-charts
#' @export
plot.sparsecov_bootstrap <- function(x, what = "edge", differences = FALSE, top = 30, ...) {
  plotted(x, bootstrap_chart(x, what, differences, top), ...)
}

#' @rdname sparsecov-charts
#' @export
plot.sparsecov_differences <- function(x, top = 40, ...) plotted(x, differences_chart(x, top), ...)

#' @rdname sparsecov-charts
#' @export
plot.sparsecov_inference <- function(x, top = 30, ...) plotted(x, inference_chart(x, top), ...)

#' @rdname sparsecov-charts
#' @export
plot.sparsecov_evidence <- function(x, top = 30, ...) plotted(x, inference_chart(x, top), ...)

#' @rdname sparsecov-charts
#' @export
plot.sparsecov_stability <- function(x, ..., measures = NULL) plotted(x, stability_chart(x, measures), ...)

#' @rdname sparsecov-charts
#' @export
plot.sparsecov_sample_size <- function(x, ...) plotted(x, sample_size_chart(x), ...)
