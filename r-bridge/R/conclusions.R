#' Whether each pair is present, negligible or undecided
#'
#' A pair is `"present"` if its partial correlation differs from zero, however small it is. Else it
#' is `"negligible"` if two one-sided tests put it within plus or minus `negligible`. Else it is
#' `"undecided"`: the rows are too few to know, whether or not the graph has the edge. It warns where
#' the intervals are known to be too short. `plot(fit, evidence = TRUE)` dashes the edges that are
#' not present.
#'
#' @param fit The result of [sparsecov()], of [sparsecov_select_joint()], or of
#'   [sparsecov_select_temporal()], whose lagged effects are then tested.
#' @param negligible The size of a partial correlation below which it would not matter to you.
#' @param level The false discovery rate of each of the two families of tests.
#' @return The table of [sparsecov_inference()], with `p_negligible` and `verdict`; and with `group`
#'   or `lag`, if the fit has those.
#' @references Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a
#'   practical and powerful approach to multiple testing. Journal of the Royal Statistical Society,
#'   Series B, 57, 289-300.
#' @examplesIf sparsecov_available()
#' table(sparsecov_evidence(sparsecov(swiss))$verdict)
#' @export
sparsecov_evidence <- function(fit, negligible = 0.1, level = 0.05) {
  saved <- testable(fit, c("sparsecov", "sparsecov_joint", "sparsecov_temporal"))
  found <- python("evidence", list(saved = saved, negligible = negligible, level = level))
  structure(as_table(found$table, "evidence"), references = found$references, methods = found$methods)
}

# The saved form of a fit that is of one of the kinds.
testable <- function(fit, kinds = c("sparsecov", "sparsecov_temporal")) {
  if (!class(fit)[1] %in% kinds || is.null(fit[["saved"]])) {
    calls <- sub("_", "_select_", kinds)
    input_error(sprintf("fit must be the result of %s.", paste0(calls, "()", collapse = " or ")))
  }
  fit$saved
}

#' @rdname sparsecov-results
#' @method print sparsecov_evidence
#' @export
print.sparsecov_evidence <- function(x, n = 25, digits = 3, ...) {
  if (!all(c("verdict", "p_negligible") %in% names(x))) return(NextMethod())
  counts <- table(factor(x$verdict, c("present", "negligible", "undecided")))
  cat(paste(counts, names(counts), collapse = ", "), "\n", sep = "")
  shown <- c("group", "source", "target", "lag", "partial_correlation", "partial_lower", "partial_upper", "verdict")
  print.sparsecov_table(x[intersect(shown, names(x))], n, digits, ...)
  invisible(x)
}

#' How many rows a study needs
#'
#' Draws normal, complete and independent rows from a network that you already have, fits them as
#' [sparsecov()] would, and scores each fit against that network. A network from a small pilot has
#' lost its weak edges, which makes the plan too hopeful; it warns of that.
#'
#' @param network A fit, or a matrix of partial correlations with 0 or 1 on the diagonal.
#' @param target The value of the measure that a study should reach.
#' @param measure `"sensitivity"`, the share of the edges of at least `minimum` that are found;
#'   `"precision"`, the share of the found edges that are true; `"weights"`, their correlation with
#'   the truth; or `"decided"`, the share of the pairs that are present or negligible.
#' @param assurance The share of the studies that must reach the target.
#' @param minimum The smallest partial correlation that matters.
#' @param n The sizes to try. By default a search finds the answer to within 10%.
#' @param draws The number of studies at each size.
#' @param x,object A plan.
#' @param ... `n_jobs`, `progress`, and the criterion's settings.
#' @inheritParams sparsecov
#' @return A list with `n`, the least size that sufficed or `NULL`, and `table`, which has each
#'   measure's mean at each size and the share of the studies that `reached` the target.
#' @examplesIf sparsecov_available()
#' network <- rbind(c(0, 0.3, 0), c(0.3, 0, 0.3), c(0, 0.3, 0))
#' sparsecov_sample_size(network, n = c(30, 300), draws = 50)
#' @export
sparsecov_sample_size <- function(network, target = 0.8, measure = "sensitivity", assurance = 0.8,
                                  minimum = 0.1, n = NULL, draws = 200, rho = "auto", ..., seed = NULL) {
  fitted <- any(startsWith(class(network), "sparsecov"))
  from <- if (fitted && !is.null(network[["saved"]])) {
    list(saved = network$saved)
  } else {
    list(network = if (fitted) network[["partial_correlation"]] else network)
  }
  options <- list(target = target, measure = measure, assurance = assurance, minimum = minimum, n = n,
                  draws = draws, rho = rho, seed = draw_seed(seed))
  structure(python("sample_size", c(from, options, with_start(...))), class = "sparsecov_sample_size")
}

#' @rdname sparsecov_sample_size
#' @method print sparsecov_sample_size
#' @export
print.sparsecov_sample_size <- function(x, ...) print.sparsecov_joint(x)

#' @rdname sparsecov_sample_size
#' @method summary sparsecov_sample_size
#' @export
summary.sparsecov_sample_size <- function(object, ...) summary.sparsecov(object)

#' The methods text of what was run
#'
#' Paragraphs that can go into the methods section of a paper. [sparsecov_citation()] gives the
#' references that they cite.
#'
#' @param ... Results, such as a fit, its bootstrap and its [sparsecov_evidence()]. A fit that several
#'   of them share is described once.
#' @return One string, which prints as its paragraphs.
#' @examplesIf sparsecov_available()
#' sparsecov_methods_text(sparsecov(swiss, "ebic"))
#' @export
sparsecov_methods_text <- function(...) {
  paragraphs <- lapply(list(...), function(x) {
    if (!any(startsWith(class(x), "sparsecov"))) input_error("Pass a result of sparsecov, such as a fit.")
    found <- if (is.data.frame(x)) attr(x, "methods") else x[["methods"]]
    if (is.null(found)) {
      input_error(paste(
        "This result does not record how the data were treated: it is a table other than that of a",
        "bootstrap or of sparsecov_evidence(), or it is from sparsecov 0.3 or earlier. Pass a new fit."
      ))
    }
    found
  })
  structure(paste(unique(unlist(paragraphs)), collapse = "\n\n"), class = "summary.sparsecov")
}

#' Fill in or score new rows
#'
#' `sparsecov_impute()` fills each missing cell with its expected value, given the rest of its row.
#' Those values have no noise, so to estimate a network, pass the incomplete data to
#' [sparsecov()]. `sparsecov_score_samples()` gives the Gaussian log-density of each row's observed
#' cells. See also [predict.sparsecov()].
#'
#' @param fit A fit of observations.
#' @param newdata Rows with the fit's variables as columns.
#' @return A data frame with all the columns of `newdata`, in which a factor that was filled has become
#'   numbers; or one number for each row.
#' @examplesIf sparsecov_available()
#' fit <- sparsecov(airquality[1:4])
#' head(sparsecov_impute(fit, airquality))
#' head(sparsecov_score_samples(fit, airquality))
#' @export
sparsecov_impute <- function(fit, newdata) {
  rows <- new_rows(fit, newdata)
  filled <- applied("impute", fit, rows)
  for (k in which(vapply(rows[fit$variables], anyNA, NA))) rows[[fit$variables[k]]] <- filled[, k]
  rows
}

#' @rdname sparsecov_impute
#' @export
sparsecov_score_samples <- function(fit, newdata) {
  rows <- new_rows(fit, newdata)
  stats::setNames(applied("score_samples", fit, rows), rownames(rows))
}

new_rows <- function(fit, newdata) {
  if (is.null(checked(fit)[["mean"]])) {
    input_error("This fit holds no means. Fit the observations with sparsecov(data).")
  }
  if (missing(newdata)) input_error("A fit does not keep its rows. Pass them as newdata.")
  newdata <- as.data.frame(newdata)
  absent <- setdiff(fit$variables, names(newdata))
  if (length(absent)) input_error(sprintf("newdata has no column '%s'.", absent[1]))
  newdata
}

applied <- function(what, fit, rows) {
  from <- if (is.null(fit[["saved"]])) {
    list(mean = fit$mean, precision = unname(as.matrix(fit$precision)), variables = fit$variables)
  } else {
    list(saved = fit$saved)
  }
  python("apply", c(list(what = what, data = rows[fit$variables]), from))
}

# The edges of a graph that are not present; for a temporal fit, a list with those of each graph.
doubtful <- function(fit, level) python("doubtful", list(saved = testable(fit), level = level))
