#' Methods for the other results
#'
#' Every result has `print()`, `summary()`, `as.data.frame()` and `tidy()`. The last two give its
#' main table in full and unrounded: the edges of a fit, a path or a comparison, the lagged effects
#' of a temporal fit, and the coefficients of a stability study. `tidy()` of a temporal fit's bootstrap
#' has both networks: a `lag` of 0 is contemporaneous, and the others are partial directed correlations.
#'
#' @param x,object A result.
#' @param n The most rows to print.
#' @param digits The decimals to print.
#' @param row.names,optional,... Unused.
#' @return `coef()` gives a list of precision matrices for a joint fit, and B for a temporal one.
#' @examplesIf sparsecov_available()
#' drawn <- sparsecov_bootstrap(swiss, "ebic", draws = 20)
#' summary(drawn)
#' head(as.data.frame(drawn))
#' @name sparsecov-results
NULL

as_table <- function(table, kind) {
  class(table) <- c(paste0("sparsecov_", kind), "sparsecov_table", "data.frame")
  table
}

in_words <- function(...) structure(paste(c(...), collapse = "\n"), class = "summary.sparsecov")

printed <- function(x, ...) utils::capture.output(print(x, ...))

#' @rdname sparsecov-results
#' @method print sparsecov_table
#' @export
print.sparsecov_table <- function(x, n = 25, digits = 3, ...) {
  rows <- utils::head(as.data.frame(x), n)
  for (name in names(rows)[vapply(rows, is.double, NA)]) {
    small <- name %in% c("p_value", "p_adjusted", "p_negligible", "estimate", "std_error") ||
      (inherits(x, "sparsecov_inference") && name %in% c("lower", "upper"))
    rows[[name]] <- if (small) formatC(rows[[name]], digits - 1, format = "g") else round(rows[[name]], digits)
  }
  print(rows, ...)
  if (nrow(x) > n) cat(sprintf("and %d more rows; as.data.frame() has them all\n", nrow(x) - n))
  if (!is.null(attr(x, "temporal"))) {
    cat("\nLagged effects, in attr(x, \"temporal\"):\n")
    print(as_table(attr(x, "temporal"), "temporal_edges"), n, digits)
  }
  invisible(x)
}

#' @rdname sparsecov-results
#' @export
as.data.frame.sparsecov_table <- function(x, row.names = NULL, optional = FALSE, ...) {
  attributes(x) <- list(names = names(x), row.names = attr(x, "row.names"), class = "data.frame")
  x
}

#' @rdname sparsecov-results
#' @export
tidy.sparsecov_table <- function(x, ...) {
  x <- as.data.frame(x)
  if (is.character(attr(x, "row.names"))) data.frame(variable = rownames(x), x, row.names = NULL) else x
}

#' @rdname sparsecov-results
#' @export
tidy.sparsecov_bootstrap <- function(x, ...) {
  lagged <- attr(x, "temporal")
  x <- as.data.frame(x)
  if (is.null(lagged)) return(x)
  names(lagged)[names(lagged) == "partial_directed_correlation"] <- "partial_correlation"
  rbind(cbind(x, lag = integer(nrow(x))), lagged)
}

#' @rdname sparsecov-results
#' @method summary sparsecov_bootstrap
#' @export
summary.sparsecov_bootstrap <- function(object, ...) {
  draws <- attr(object, "draws")
  if (is.null(draws)) return(NextMethod())
  kept <- object$partial_correlation != 0
  in_words(
    sprintf("Bootstrap of %d draws (%d more had no fit), with %g%% intervals", draws$count, draws$failed, 100 * draws$level),
    sprintf("The fit's edges: %d; in over 95%% of the draws: %d; in fewer than half: %d.",
            sum(kept), sum(object$frequency[kept] > 0.95), sum(object$frequency[kept] < 0.5)),
    printed(object, n = 10)
  )
}

#' @rdname sparsecov-results
#' @method summary sparsecov_inference
#' @export
summary.sparsecov_inference <- function(object, ...) {
  shown <- c("source", "target", "partial_correlation", "partial_lower", "partial_upper", "p_adjusted")
  if (!all(c(shown, "selected") %in% names(object))) return(NextMethod())
  found <- object$p_adjusted < 0.05
  in_words(
    sprintf("Pairs: %d; with an adjusted p below 0.05: %d; of those, edges of the fit: %d.",
            nrow(object), sum(found), sum(found & object$selected)),
    printed(object[shown], n = 10)
  )
}

#' @rdname sparsecov-results
#' @method print sparsecov_neighbourhoods
#' @export
print.sparsecov_neighbourhoods <- function(x, ...) {
  cat(sprintf("%s: %d variables, %d edges, rule \"%s\", duality gap %.1e\n", x$method, length(x$variables),
              nrow(x$edges), x$rule, x$gap))
  print(as_table(x$edges, "edges"), n = 10)
  invisible(x)
}

#' @rdname sparsecov-results
#' @method print sparsecov_temporal
#' @export
print.sparsecov_temporal <- function(x, ...) print.sparsecov_joint(x)

#' @rdname sparsecov-results
#' @export
coef.sparsecov_joint <- function(object, ...) lapply(object$fits, coef)

#' @rdname sparsecov-results
#' @export
coef.sparsecov_temporal <- function(object, ...) object$coefficients

#' @rdname sparsecov-results
#' @export
coef.sparsecov_neighbourhoods <- function(object, ...) object$coefficients

as_printed <- function(object, ...) in_words(printed(object))

main_table <- function(x, ...) {
  switch(class(x)[1],
    sparsecov_temporal = x$temporal,
    sparsecov_sample_size = x$table,
    sparsecov_stability = data.frame(measure = names(x$cs), cs = unname(x$cs)),
    sparsecov_path = do.call(rbind, lapply(x, function(fit) {
      data.frame(rho = rep(if (length(fit$rho) > 1) NA else fit$rho, nrow(fit$edges)), fit$edges)
    })),
    x$edges
  )
}

main_frame <- function(x, row.names = NULL, optional = FALSE, ...) main_table(x)

#' @rawNamespace S3method(summary, sparsecov_comparison, as_printed)
#' @rawNamespace S3method(summary, sparsecov_neighbourhoods, as_printed)
#' @rawNamespace S3method(summary, sparsecov_path, as_printed)
#' @rawNamespace S3method(summary, sparsecov_stability, as_printed)
#' @rawNamespace S3method(summary, sparsecov_temporal, as_printed)
#' @rawNamespace S3method(as.data.frame, sparsecov_comparison, main_frame)
#' @rawNamespace S3method(tidy, sparsecov_comparison, main_table)
#' @rawNamespace S3method(as.data.frame, sparsecov_joint, main_frame)
#' @rawNamespace S3method(tidy, sparsecov_joint, main_table)
#' @rawNamespace S3method(as.data.frame, sparsecov_neighbourhoods, main_frame)
#' @rawNamespace S3method(tidy, sparsecov_neighbourhoods, main_table)
#' @rawNamespace S3method(as.data.frame, sparsecov_path, main_frame)
#' @rawNamespace S3method(tidy, sparsecov_path, main_table)
#' @rawNamespace S3method(as.data.frame, sparsecov_sample_size, main_frame)
#' @rawNamespace S3method(tidy, sparsecov_sample_size, main_table)
#' @rawNamespace S3method(as.data.frame, sparsecov_stability, main_frame)
#' @rawNamespace S3method(tidy, sparsecov_stability, main_table)
#' @rawNamespace S3method(as.data.frame, sparsecov_temporal, main_frame)
#' @rawNamespace S3method(tidy, sparsecov_temporal, main_table)
NULL
