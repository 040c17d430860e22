#' How stable centralities and edges are
#'
#' `sparsecov_stability()` is the case-dropping bootstrap. Its CS coefficient is the largest share
#' of the rows that can be dropped while over 95% of the draws still correlate above 0.7 with the
#' full data's values. `sparsecov_differences()` says which edges or centralities differ: those for
#' which the bootstrap interval of the difference excludes zero.
#'
#' @param draws In all, over ten shares from 0.05 to 0.75.
#' @param bootstrap The result of [sparsecov_bootstrap()].
#' @param what `"edge"`, or a column of [sparsecov_centrality()].
#' @param top Compare or draw only so many of the largest.
#' @param differences Whether to draw the grid of differences, and not the intervals.
#' @param x A result.
#' @param ... Options of [sparsecov()]. For `plot()`, graphical parameters.
#' @inheritParams sparsecov
#' @return A list of `cs`, `correlations`, `fit`, `draws` and `failed`; or a data frame of pairs.
#' @examplesIf sparsecov_available()
#' plot(sparsecov_stability(swiss, "ebic", draws = 200))
#' drawn <- sparsecov_bootstrap(swiss, "ebic", draws = 50)
#' head(sparsecov_differences(drawn, "strength"))
#' plot(drawn, "strength")
#' @export
sparsecov_stability <- function(data, rho = "auto", draws = 1000, ..., seed = NULL) {
  options <- list(data = data, rho = rho, draws = draws, seed = draw_seed(seed))
  found <- python("stability", c(options, with_start(...)))
  found[c("fit", "cs")] <- list(as_fit(found$fit), unlist(found$cs))
  structure(found, class = "sparsecov_stability")
}

#' @rdname sparsecov_stability
#' @export
sparsecov_differences <- function(bootstrap, what = "edge", top = NULL) {
  as_table(python("differences", list(draws = draws_of(bootstrap), what = what, top = top)), "differences")
}

draws_of <- function(bootstrap) {
  draws <- attr(bootstrap, "draws")
  if (is.null(draws)) input_error("Pass the whole result of sparsecov_bootstrap().")
  draws
}

#' @rdname sparsecov_stability
#' @method print sparsecov_stability
#' @export
print.sparsecov_stability <- function(x, ...) {
  cat(sprintf("CS coefficients from %d draws (%d more had no fit)\n", x$draws, x$failed))
  print(round(x$cs, 2))
  invisible(x)
}

#' @rdname sparsecov_stability
#' @export
plot.sparsecov_stability <- function(x, ...) {
  shown <- c("strength", "closeness", "betweenness", "edge")
  values <- replace(x$correlations[shown], is.na(x$correlations[shown]), 0)
  by_share <- function(f, ...) sapply(values, tapply, x$correlations$dropped, f, ...)
  shares <- sort(unique(x$correlations$dropped))
  draw(graphics::matplot, x = shares, y = by_share(mean), type = "o", pch = 15:18, lty = 1,
       col = colours[1:4], ylim = c(0, 1), xlab = "share of the rows dropped",
       ylab = "correlation: mean, and 5% point", .given = list(...))
  graphics::matlines(shares, by_share(stats::quantile, 0.05), lty = 3, col = colours[1:4])
  graphics::abline(h = 0.7, lty = 2)
  graphics::legend("bottomleft", sprintf("%s (CS %.2f)", shown, x$cs[shown]), col = colours[1:4],
                   pch = 15:18, bty = "n")
  invisible(x)
}

#' @rdname sparsecov_stability
#' @export
plot.sparsecov_bootstrap <- function(x, what = "edge", differences = FALSE, top = 30, ...) {
  old <- graphics::par(mar = c(if (differences) 9 else 4, 9, 2, 1))
  on.exit(graphics::par(old))
  if (differences) {
    pairs <- sparsecov_differences(x, what, top)
    names <- unique(c(pairs$first, pairs$second))
    grid <- matrix(NA, length(names), length(names), dimnames = list(names, names))
    grid[rbind(cbind(pairs$first, pairs$second), cbind(pairs$second, pairs$first))] <- pairs$differs
    draw(graphics::image, x = seq_along(names), y = seq_along(names), z = grid, zlim = 0:1, axes = FALSE,
         col = c("grey88", "grey20"), xlab = "", ylab = "", main = "dark pairs differ", .given = list(...))
    graphics::axis(1, seq_along(names), names, las = 2, cex.axis = 0.7)
  } else {
    rows <- if (what == "edge") {
      data.frame(variable = paste(x$source, "--", x$target), value = x$partial_correlation, x[c("lower", "upper")])
    } else {
      all <- sparsecov_centrality(x)
      all[all$measure == match.arg(what, unique(all$measure)), ]
    }
    title <- if (nrow(rows) > top) sprintf("the top %d of %d", top, nrow(rows))
    rows <- utils::head(rows[order(-abs(rows$value)), ], top)
    rows <- rows[order(rows$value), ]
    names <- rows$variable
    draw(graphics::plot, x = rows$value, y = seq_along(names), xlim = range(rows[c("value", "lower", "upper")]),
         pch = 19, col = blue, yaxt = "n", xlab = what, ylab = "", main = title, .given = list(...))
    graphics::segments(rows$lower, seq_along(names), rows$upper, col = blue)
  }
  graphics::axis(2, seq_along(names), names, las = 1, cex.axis = 0.7)
  invisible(x)
}

#' Compare the networks of two samples
#'
#' A permutation test of the largest difference of an edge, of global strength, and of each edge
#' and centrality.
#'
#' @param a,b Tables with the same columns.
#' @param permutations How many.
#' @param paired Whether row k of both tables is of one subject.
#' @param adjust `"max"` (Westfall and Young's), `"holm"`, `"fdr_bh"`, `"none"` and others.
#' @param communities As in [sparsecov_bridge()]. With these, the bridge measures are tested too.
#' @param x A result.
#' @param ... Options of [sparsecov()]. For `plot()`, as in [plot.sparsecov()].
#' @inheritParams sparsecov
#' @return A list of `max_difference`, `p_max`, `strengths`, `strength_difference`, `p_strength`,
#'   the data frames `edges` and `centrality`, `fits`, `permutations` and `failed`.
#' @examplesIf sparsecov_available()
#' sparsecov_compare(iris[1:50, 1:4], iris[101:150, 1:4], "ebic", permutations = 99)
#' @export
sparsecov_compare <- function(a, b, rho = "auto", permutations = 1000, paired = FALSE, ...,
                              adjust = "max", communities = NULL, seed = NULL) {
  if (!is.null(communities) && length(colnames(a)) && (is.list(communities) || length(names(communities)))) {
    communities <- as.list(by_name(communities, colnames(a)))
  }
  options <- list(a = a, b = b, rho = rho, permutations = permutations, paired = paired,
                  adjust = adjust, communities = communities, seed = draw_seed(seed))
  with_fits(python("compare", c(options, with_start(...))), "sparsecov_comparison")
}

#' @rdname sparsecov_compare
#' @method print sparsecov_comparison
#' @export
print.sparsecov_comparison <- function(x, ...) print.sparsecov_joint(x)

#' @rdname sparsecov_compare
#' @export
plot.sparsecov_comparison <- function(x, ...) plot.sparsecov_joint(x, ...)

#' Write a whole study as one web page
#'
#' The page has the data's treatment, the checks, the network, its stability, the comparison of
#' groups and a methods paragraph. It works offline.
#'
#' @param path The file to write.
#' @param group A column whose groups are compared, or a label for each row.
#' @param ... `draws`, `permutations`, `title`, and the options of [sparsecov()].
#' @inheritParams sparsecov
#' @return The path, invisibly.
#' @examplesIf sparsecov_available()
#' sparsecov_report(swiss, tempfile(fileext = ".html"), "ebic", draws = 200)
#' @export
sparsecov_report <- function(data, path, rho = "auto", group = NULL, ..., seed = NULL) {
  options <- list(data = data, path = path.expand(path), rho = rho, group = group, seed = draw_seed(seed))
  invisible(python("report", c(options, with_start(...))))
}
