#' Any result as a ggplot
#'
#' With ggplot2 loaded, `autoplot()` gives the picture of `plot()` as a ggplot, which can be themed,
#' titled and saved as usual. A network's scales are `colour` for the edges' signs and `fill` for the
#' groups. Its type is sized for a figure of about seven inches.
#'
#' @param object A result.
#' @param what For a fit, `"network"`, `"criterion"` or, with hidden factors, `"loadings"`.
#' @param ... The options of [plot.sparsecov()] for a network, or else of [sparsecov-charts]; and
#'   `main`, a title.
#' @return A ggplot. That of a network can be the `layout` of another, or go to [sparsecov_layout()].
#' @examplesIf sparsecov_available() && requireNamespace("ggplot2", quietly = TRUE)
#' library(ggplot2)
#' autoplot(sparsecov(swiss), edge_labels = TRUE) + ggtitle("Swiss provinces")
#' @name sparsecov-autoplot
NULL

#' @rdname sparsecov-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.sparsecov <- function(object, what = c("network", "criterion", "loadings"), ...) {
  chart <- switch(match.arg(what), network = network_geometry, criterion = criterion_chart, loadings = loadings_chart)
  as_ggplot(chart, object, ...)
}

#' @rdname sparsecov-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.sparsecov_joint <- function(object, ...) as_ggplot(network_geometry, object, ...)

#' @rdname sparsecov-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.sparsecov_comparison <- function(object, ...) as_ggplot(network_geometry, object, ...)

#' @rdname sparsecov-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.sparsecov_temporal <- function(object, ...) as_ggplot(network_geometry, object, ...)

#' @rdname sparsecov-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.sparsecov_neighbourhoods <- function(object, ...) as_ggplot(network_geometry, object, ...)

#' @rdname sparsecov-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.sparsecov_path <- function(object, ...) as_ggplot(path_chart, object, ...)

#' @rdname sparsecov-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.sparsecov_centrality <- function(object, ...) as_ggplot(centrality_chart, object, ...)

#' @rdname sparsecov-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.sparsecov_bootstrap <- function(object, ...) as_ggplot(bootstrap_chart, object, ...)

#' @rdname sparsecov-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.sparsecov_differences <- function(object, ...) as_ggplot(differences_chart, object, ...)

#' @rdname sparsecov-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.sparsecov_inference <- function(object, ...) as_ggplot(inference_chart, object, ...)

#' @rdname sparsecov-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.sparsecov_evidence <- function(object, ...) as_ggplot(inference_chart, object, ...)

#' @rdname sparsecov-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.sparsecov_stability <- function(object, ...) as_ggplot(stability_chart, object, ...)

#' @rdname sparsecov-autoplot
#' @exportS3Method ggplot2::autoplot
autoplot.sparsecov_sample_size <- function(object, ...) as_ggplot(sample_size_chart, object, ...)

utils::globalVariables(".data")

as_ggplot <- function(.chart_of, .object, ..., main = NULL) {
  chart <- .chart_of(.object, ...)
  picture <- switch(chart$kind, network = gg_network, lines = gg_lines, intervals = gg_intervals, grid = gg_grid)(chart)
  structure(picture + ggplot2::ggtitle(if (is.null(main)) chart[["main"]] else main), places = chart[["places"]])
}

gg_network <- function(scene) {
  aes <- ggplot2::aes
  columns <- columns_for(length(scene$titles), c(1, 1))
  inches <- (if (length(scene$wordings)) 4.3 else 5.8) / columns / (2 * scene$reach)  # of one unit
  thickness <- min(1, sqrt(inches / 2.5)) / ggplot2::.pt
  type <- function(em, least = 7) max(em * inches * 72, least) / ggplot2::.pt
  size <- type(scene$nodes$em[1], if (scene$nodes$inside[1]) 4.5 else 7.5)
  in_panels <- function(rows) replace(rows, "panel", list(factor(rows$panel, scene$titles)))
  nodes <- scene$nodes[scene$nodes$named, setdiff(names(scene$nodes), c("z", "away"))]
  heads <- in_panels(scene$heads)
  crowding <- scene$nodes$crowding[1]
  grouped <- any(nzchar(names(scene$fills)))
  ggplot2::ggplot(data.frame(panel = factor(scene$titles, scene$titles), x = 0, y = 0), aes(.data$x, .data$y)) +
    list(
      ggplot2::geom_path(
        aes(group = .data$id, colour = .data$sign, linewidth = thickness * .data$width, alpha = .data$alpha,
            linetype = ifelse(.data$doubtful, "not shown to be present", "present")), in_panels(scene$edges)
      ),
      ggplot2::geom_polygon(aes(group = .data$id, fill = .data$group), scene$discs, colour = "grey20",
                            linewidth = 0.1 + 0.25 * crowding),
      if (!is.null(scene$rings)) ggplot2::geom_path(aes(group = .data$id), scene$rings, linewidth = 3 * thickness * crowding),
      ggplot2::geom_label(
        aes(.data$label_x, .data$label_y, label = .data$label, hjust = .data$hjust, vjust = .data$vjust), nodes,
        size = size, colour = NA, fill = if (scene$nodes$inside[1]) NA else "#FFFFFFCC",
        label.padding = ggplot2::unit(0.03, "lines")
      ),
      ggplot2::geom_text(
        aes(.data$label_x, .data$label_y, label = .data$label, hjust = .data$hjust, vjust = .data$vjust), nodes,
        size = size, colour = rep(ink_on(scene, nodes), length(scene$titles))
      ),
      # The heads take their fill from the scale of the edges' colours.
      if (nrow(heads)) ggplot2::geom_polygon(
        aes(group = .data$id, colour = .data$sign, fill = ggplot2::after_scale(.data$colour)), heads, linewidth = 0.1,
        show.legend = FALSE
      ),
      if (!is.null(scene$values)) ggplot2::geom_label(
        aes(label = .data$label, colour = .data$sign), in_panels(scene$values), size = type(0.045), label.size = 0,
        label.padding = ggplot2::unit(0.08, "lines"), show.legend = FALSE
      ),
      if (length(scene$wordings)) gg_wordings(scene$wordings),
      if (any(nzchar(scene$titles))) ggplot2::facet_wrap("panel", ncol = columns, drop = FALSE),
      ggplot2::scale_colour_manual(paste(strwrap(scene$key, if (length(scene$wordings)) 40 else 90), collapse = "\n"),
                                   values = scene$strokes, guide = ggplot2::guide_legend(order = 1, override.aes = list(linewidth = 1))),
      ggplot2::scale_fill_manual(NULL, values = unname(scene$fills), drop = FALSE, guide = if (grouped) "legend" else "none"),
      ggplot2::scale_linetype_manual(NULL, values = c(present = "solid", "not shown to be present" = "22"),
                                     guide = if (scene$evidence) "legend" else "none"),
      ggplot2::scale_linewidth_identity(),
      ggplot2::scale_alpha_identity(),
      ggplot2::coord_equal(xlim = c(-1, 1) * scene$reach, ylim = c(-1, 1) * scene$reach, expand = FALSE, clip = "off"),
      ggplot2::labs(x = NULL, y = NULL, caption = if (!is.null(scene$rings)) "ring: variance explained"),
      ggplot2::theme_void(),
      ggplot2::theme(
        legend.position = if (!scene$legend) "none" else if (length(scene$wordings)) "right" else "bottom",
        legend.box = "vertical", legend.key.height = ggplot2::unit(0.12, "in"), legend.title = ggplot2::element_text(size = 8),
        legend.text = ggplot2::element_text(size = 7), plot.margin = ggplot2::margin(6, 6, 6, 6),
        strip.text = ggplot2::element_text(face = "bold", size = 10, margin = ggplot2::margin(3, 0, 3, 0))
      )
    )
}

# A layer that draws nothing, and whose legend has the wordings.
gg_wordings <- function(wordings) {
  wordings <- unique(vapply(wordings, function(each) paste(strwrap(each, 48, exdent = 4), collapse = "\n"), ""))
  list(
    ggplot2::geom_point(ggplot2::aes(shape = .data$wording), data.frame(x = 0, y = 0, wording = factor(wordings, wordings)), alpha = 0),
    ggplot2::scale_shape_manual(NULL, values = rep(32, length(wordings)), guide = ggplot2::guide_legend(ncol = 1, keywidth = 0))
  )
}

gg_series <- function(chart) {
  list(
    ggplot2::scale_colour_manual(NULL, values = chart$colours, guide = if (length(chart$colours) > 1) "legend" else "none"),
    ggplot2::theme_minimal()
  )
}

gg_lines <- function(chart) {
  aes <- ggplot2::aes
  ggplot2::ggplot(chart$data[!is.na(chart$data$y), ], aes(.data$x, .data$y, colour = .data$series)) +
    list(
      ggplot2::geom_line(aes(group = .data$line, linetype = ifelse(.data$faint, "dotted", "solid"))),
      if (chart$points) ggplot2::geom_point(data = function(rows) rows[!rows$faint, ]),
      if (!is.null(chart$marks)) ggplot2::geom_point(data = chart$marks, shape = 1, size = 4, show.legend = FALSE),
      if (!is.null(chart[["h"]])) ggplot2::geom_hline(yintercept = chart[["h"]], linetype = 2),
      if (!is.null(chart[["v"]])) ggplot2::geom_vline(xintercept = chart[["v"]], linetype = 2),
      if (chart$log) ggplot2::scale_x_log10(),
      ggplot2::scale_linetype_identity(),
      ggplot2::coord_cartesian(ylim = chart$ylim),
      ggplot2::labs(x = chart$xlab, y = chart$ylab)
    ) + gg_series(chart)
}

gg_intervals <- function(chart) {
  aes <- ggplot2::aes
  ggplot2::ggplot(chart$data, aes(.data$value, .data$label, colour = .data$series)) +
    ggplot2::geom_linerange(aes(xmin = .data$lower, xmax = .data$upper), function(rows) rows[!is.na(rows$lower), ]) +
    ggplot2::geom_point() +
    ggplot2::facet_wrap("panel", nrow = 1, scales = "free_x", strip.position = "bottom") +
    ggplot2::scale_x_continuous(NULL, n.breaks = 4) +
    ggplot2::scale_y_discrete(NULL, labels = function(names) short(names, 40), drop = FALSE) +
    gg_series(chart) + ggplot2::theme(strip.placement = "outside", panel.spacing = ggplot2::unit(1, "lines"))
}

gg_grid <- function(chart) {
  cells <- stats::setNames(as.data.frame(as.table(chart$data)), c("x", "y", "value"))
  named <- function(names) names[length(names) <= all_named_up_to]
  ggplot2::ggplot(cells, ggplot2::aes(.data$x, .data$y, fill = .data$value)) +
    ggplot2::geom_tile() +
    ggplot2::scale_fill_gradientn(chart$what, colours = chart$colours, limits = chart$limits, na.value = "white",
                                  guide = if (length(chart$colours) > 2) "colourbar" else "none") +
    ggplot2::scale_x_discrete(NULL, breaks = named, labels = short) +
    ggplot2::scale_y_discrete(NULL, breaks = named, labels = short) +
    ggplot2::theme_minimal() +
    ggplot2::theme(axis.text.x = ggplot2::element_text(angle = 90, hjust = 1, vjust = 0.5), panel.grid = ggplot2::element_blank())
}
