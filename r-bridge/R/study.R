#' How stable centralities and edges are
#'
#' `sparsecov_stability()` is the case-dropping bootstrap. Its CS coefficient is the largest share
#' of the rows that can be dropped while over 95% of the draws still correlate above 0.7 with the
#' full data's values. `sparsecov_differences()` says which edges or centralities differ: those for
#' which the bootstrap interval of the difference excludes zero.
#'
#' @inheritParams sparsecov_bootstrap
#' @param draws In all, over ten shares from 0.05 to 0.75.
#' @param bootstrap The result of [sparsecov_bootstrap()].
#' @param what `"edge"`, or a column of [sparsecov_centrality()].
#' @param top Compare only so many of the largest.
#' @param communities As in [sparsecov_bridge()], or `"auto"` for those of the fit. With these, bridge
#'   strength and bridge expected influence get a CS coefficient too.
#' @param x A result.
#' @param ... Options of [sparsecov()].
#' @inheritParams sparsecov
#' @return A list of `cs`, `correlations`, `fit`, `draws` and `failed`; or a data frame of pairs.
#' @references
#' Epskamp, S., Borsboom, D. and Fried, E. I. (2018). Estimating psychological networks and their
#' accuracy: a tutorial paper. Behavior Research Methods, 50, 195-212.
#' @examplesIf sparsecov_available()
#' plot(sparsecov_stability(swiss, "ebic", draws = 200))
#' drawn <- sparsecov_bootstrap(swiss, "ebic", draws = 50)
#' head(sparsecov_differences(drawn, "strength"))
#' plot(drawn, "strength")
#' @export
sparsecov_stability <- function(data, rho = "auto", draws = 1000, ..., communities = NULL, seed = NULL) {
  variables <- if (is_fit(data)) data$variables else colnames(data)
  own <- list(draws = draws, communities = for_python(communities, variables))
  found <- resampled("stability", data, if (!missing(rho)) rho, with_start(...), own, seed, parent.frame())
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

#' Compare the networks of two samples
#'
#' A permutation test of the largest difference of an edge, of global strength, and of each edge
#' and centrality.
#'
#' @param a,b Tables with the same columns.
#' @param labels The two samples' names, for the summary and the picture.
#' @param permutations How many.
#' @param paired Whether row k of both tables is of one subject.
#' @param adjust `"max"` (Westfall and Young's), `"holm"`, `"fdr_bh"`, `"none"` and others.
#' @param communities As in [sparsecov_bridge()]. With these, the bridge measures are tested too.
#' @param x A result.
#' @param ... Options of [sparsecov()].
#' @inheritParams sparsecov
#' @return A list of `max_difference`, `p_max`, `strengths`, `strength_difference`, `p_strength`,
#'   the data frames `edges` and `centrality`, `fits`, `permutations` and `failed`.
#' @references
#' van Borkulo, C. D., van Bork, R., Boschloo, L., Kossakowski, J. J., Tio, P., Schoevers, R. A.,
#' Borsboom, D. and Waldorp, L. J. (2023). Comparing network structures on three aspects: a
#' permutation test. Psychological Methods, 28, 1273-1285.
#'
#' Westfall, P. H. and Young, S. S. (1993). Resampling-based multiple testing: examples and methods
#' for p-value adjustment. Wiley.
#' @examplesIf sparsecov_available()
#' sparsecov_compare(iris[1:50, 1:4], iris[101:150, 1:4], "ebic", permutations = 19)
#' @export
sparsecov_compare <- function(a, b, rho = "auto", permutations = 1000, paired = FALSE, ...,
                              adjust = "max", communities = NULL, labels = NULL, seed = NULL) {
  if (!is.null(labels) && (length(unique(labels)) != 2 || anyNA(labels))) {
    input_error("labels names the two samples, as in labels = c(\"men\", \"women\").")
  }
  options <- list(a = a, b = b, rho = rho, permutations = permutations, paired = paired,
                  adjust = adjust, communities = for_python(communities, colnames(a)), seed = draw_seed(seed),
                  labels = if (!is.null(labels)) as.list(as.character(labels)))
  with_fits(python("compare", c(options, with_start(...))), "sparsecov_comparison")
}

#' @rdname sparsecov_compare
#' @method print sparsecov_comparison
#' @export
print.sparsecov_comparison <- function(x, ...) print.sparsecov_joint(x)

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
