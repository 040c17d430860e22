blue <- "#0072B2"
vermilion <- "#D55E00"
colours <- c("#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#F0E442", "#000000", "#999999")

#' Pictures of a fit, of a path and of centralities
#'
#' The layout is that of the Python side, or a simpler one if that is not set up.
#'
#' For qgraph, use `qgraph::qgraph(fit$partial_correlation)`. For igraph, use
#' `igraph::graph_from_data_frame(fit$edges, FALSE, fit$variables)`.
#'
#' @param x A fit; a path, of which each pair's partial correlation is drawn against rho; or the
#'   result of [sparsecov_centrality()] or [sparsecov_bridge()].
#' @param what `"network"` draws the graph, with positive edges in blue, negative ones in
#'   vermilion, and the stronger ones wider. `"criterion"` draws the score against rho.
#' @param labels Whether to name the variables, or a name for each. Names of up to five
#'   characters go inside the nodes. Above 60 variables, only the best connected are named.
#' @param minimum Hide the edges with a smaller absolute partial correlation.
#' @param layout `"spring"`, `"circle"`, or a matrix with each variable's x and y, as from qgraph.
#' @param legend Whether to draw the key.
#' @param evidence Whether to dash the edges that [sparsecov_evidence()] does not call present.
#' @param measures Which centralities to draw.
#' @param top So many variables are drawn, ordered by the first measure.
#' @param groups A label for each variable, such as [sparsecov_communities()], to colour it by.
#' @param predictability Whether to draw each variable's R squared as a ring. Needs the covariance.
#' @param ... Graphical parameters, such as `main` and `xlab`.
#' @return `x`, invisibly.
#' @examplesIf sparsecov_available()
#' plot(sparsecov(swiss))
#' plot(sparsecov_path(swiss))
#' @export
plot.sparsecov <- function(x, what = c("network", "criterion"), labels = NULL, ...,
                           groups = NULL, predictability = FALSE, minimum = 0, layout = "spring",
                           legend = TRUE, evidence = FALSE) {
  if (match.arg(what) == "network") {
    rings <- if (predictability) sparsecov_predictability(x)
    draw_network(x$variables, x$edges, labels, ..., groups = groups, rings = rings,
                 minimum = minimum, layout = layout, legend = legend, dashed = if (evidence) doubtful(x))
    return(invisible(x))
  }
  if (all(is.na(x$scores$score))) input_error("This fit's rho was not searched for.")
  draw(graphics::plot, x = x$scores$rho, y = x$scores$score, type = "o", log = "x", pch = 20,
       col = blue, xlab = "rho", ylab = x[["score"]], .given = list(...))
  graphics::abline(v = x$rho, lty = 2, col = vermilion)
  invisible(x)
}

#' @rdname plot.sparsecov
#' @export
plot.sparsecov_path <- function(x, ...) {
  if (any(lengths(lapply(x, `[[`, "rho")) > 1)) input_error("A path of matrices has no axis of rho.")
  rho <- vapply(x, `[[`, 0, "rho")
  keys <- lapply(x, function(fit) {
    paste(match(fit$edges$source, fit$variables), match(fit$edges$target, fit$variables))
  })
  pairs <- unique(unlist(keys))
  values <- matrix(0, length(x), max(length(pairs), 1))
  for (k in seq_along(x)) values[k, match(keys[[k]], pairs)] <- x[[k]]$edges$partial_correlation
  draw(graphics::matplot, x = rho, y = values, type = "l", lty = 1, log = if (all(rho > 0)) "x" else "",
       col = ifelse(colSums(values) > 0, blue, vermilion), xlab = "rho",
       ylab = "partial correlation", .given = list(...))
  invisible(x)
}

# Calls a plotting function, with the user's arguments in place of ours.
draw <- function(.with, ..., .given) {
  ours <- list(...)
  do.call(.with, c(ours[setdiff(names(ours), names(.given))], .given))
}

#' @rdname plot.sparsecov
#' @export
plot.sparsecov_centrality <- function(x, measures = NULL, top = 40, ...) {
  long <- "measure" %in% names(x)
  known <- if (long) unique(x$measure) else setdiff(names(x), "community")
  usual <- intersect(c("strength", "closeness", "betweenness"), known)
  measures <- match.arg(if (is.null(measures)) if (length(usual)) usual else known else measures, known, TRUE)
  part <- function(measure) {
    if (long) as.data.frame(x)[x$measure == measure, ] else data.frame(variable = rownames(x), value = x[[measure]])
  }
  first <- part(measures[1])
  shown <- rev(utils::head(order(-first$value), top))
  old <- graphics::par(mfrow = c(1, length(measures)), mar = c(4, 0.5, 2, 0.5),
                       oma = c(0, 1.5 + 0.5 * min(max(nchar(first$variable[shown])), 28), 0, 0.5))
  on.exit(graphics::par(old))
  for (measure in measures) {
    rows <- part(measure)[shown, ]
    draw(graphics::plot, x = rows$value, y = seq_along(shown), xlim = range(rows$value, rows$lower, rows$upper),
         pch = 19, col = blue, yaxt = "n", xlab = gsub("_", " ", measure), ylab = "", lab = c(3, 5, 7),
         panel.first = bquote(graphics::abline(h = .(seq_along(shown)), col = "grey93")), .given = list(...))
    if (long) graphics::segments(rows$lower, seq_along(shown), rows$upper, col = blue)
    if (measure == measures[1]) graphics::axis(2, seq_along(shown), short(rows$variable), las = 1, gap.axis = -1)
  }
  if (nrow(first) > top) {
    graphics::title(sprintf("the top %d of %d by %s", top, nrow(first), measures[1]), outer = TRUE, line = -1.2)
  }
  invisible(x)
}
