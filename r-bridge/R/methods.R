#' Methods for fits
#'
#' They also work on a fit read back with [readRDS()]. Only `predict()`, `confint()` and `update()` need Python.
#'
#' @param x,object A fit.
#' @param newdata Rows with the fit's variables as columns.
#' @param evaluate If `FALSE`, `update()` returns the new call without running it.
#' @param row.names,optional,... Passed on or unused.
#' @return `coef()` gives the precision matrix and `as.data.frame()` the edges. `logLik()` counts
#'   one parameter for each edge and each variable, so [BIC()] and [AIC()] work. `predict()`
#'   gives each cell's expected value given the other observed cells of its row. `tidy()` gives
#'   the edges and `glance()` one row about the fit, as broom expects.
#' @examplesIf sparsecov_available()
#' fit <- sparsecov(swiss)
#' summary(fit)
#' BIC(fit)
#' head(predict(fit, swiss))
#' update(fit, rho = 0.3)
#' @name sparsecov-methods
NULL

#' @rdname sparsecov-methods
#' @method print sparsecov
#' @export
print.sparsecov <- function(x, ...) {
  cat(sprintf(
    "sparsecov fit: %d variables, %d edges, rho %s, duality gap %.1e, %s\n",
    length(x$variables), nrow(x$edges), if (length(x$rho) > 1) "a matrix" else signif(x$rho, 6),
    x$gap, if (x$converged) "converged" else "NOT converged"
  ))
  if (!is.null(x[["method"]])) cat("method: ", x[["method"]], "\n", sep = "")
  invisible(x)
}

#' @rdname sparsecov-methods
#' @method summary sparsecov
#' @export
summary.sparsecov <- function(object, ...) {
  structure(object$summary, class = "summary.sparsecov")
}

#' @method print summary.sparsecov
#' @export
print.summary.sparsecov <- function(x, ...) {
  cat(x, "\n", sep = "")
  invisible(x)
}

#' @rdname sparsecov-methods
#' @importFrom stats coef logLik nobs
#' @export
coef.sparsecov <- function(object, ...) object$precision

#' @rdname sparsecov-methods
#' @export
nobs.sparsecov <- function(object, ...) {
  if (is.null(object[["n"]])) {
    input_error("This needs the number of observations: use sparsecov(cov = S, n = ...).")
  }
  object[["n"]]
}

#' @rdname sparsecov-methods
#' @export
logLik.sparsecov <- function(object, ...) {
  n <- nobs(object)
  rank <- sum(object[["rank"]])  # of hidden factors
  df <- nrow(object$edges) + length(object$variables) * (1 + rank) - choose(rank, 2)
  structure(object$log_likelihood, df = df, nobs = n, class = "logLik")
}

#' @rdname sparsecov-methods
#' @export
as.data.frame.sparsecov <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame(x$edges, row.names = row.names, optional = optional, ...)
}

#' @rdname sparsecov-methods
#' @method print sparsecov_path
#' @export
print.sparsecov_path <- function(x, ...) {
  print(data.frame(
    rho = vapply(x, function(fit) if (length(fit$rho) > 1) NA else fit$rho, 0),
    edges = vapply(x, function(fit) nrow(fit$edges), 0L),
    gap = vapply(x, function(fit) fit$gap, 0)
  ), ...)
  invisible(x)
}

#' @rdname sparsecov-methods
#' @importFrom stats predict update
#' @export
predict.sparsecov <- function(object, newdata, ...) {
  rows <- new_rows(object, newdata)
  structure(applied("predict", object, rows), dimnames = list(rownames(rows), object$variables))
}

#' @rdname sparsecov-methods
#' @method update sparsecov
#' @export
update.sparsecov <- function(object, ..., evaluate = TRUE) {
  call <- attr(object, "call")
  if (is.null(call)) input_error("This fit does not hold its call. Call sparsecov() again.")
  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) && (is.null(names(changes)) || !all(nzchar(names(changes))))) {
    input_error("Name each change: for example, update(fit, rho = 0.2).")
  }
  for (name in names(changes)) call[name] <- changes[name]
  if (evaluate) eval(call, parent.frame()) else call
}

#' @rdname sparsecov-methods
#' @importFrom generics tidy glance
#' @export
tidy.sparsecov <- function(x, ...) x$edges

#' @rdname sparsecov-methods
#' @export
glance.sparsecov <- function(x, ...) {
  known <- !is.null(x[["n"]])
  data.frame(
    variables = length(x$variables), edges = nrow(x$edges),
    rho = if (length(x$rho) > 1) NA else x$rho, logLik = if (known) x$log_likelihood else NA,
    AIC = if (known) stats::AIC(x) else NA, BIC = if (known) stats::BIC(x) else NA,
    gap = x$gap, converged = x$converged, nobs = if (known) x[["n"]] else NA
  )
}
