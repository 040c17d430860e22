#' Meinshausen and Buhlmann's graph
#'
#' A lasso of each variable on the rest. It gives a graph and no precision matrix, and wide data
#' need no p x p matrix.
#'
#' @param rho The penalty of each lasso, on standardised columns. By default `sqrt(2 log(p) / n)`.
#' @param rule Whether an edge needs both of its regressions (`"and"`), or one (`"or"`).
#' @param ... The data options of [sparsecov()].
#' @inheritParams sparsecov
#' @return A list of `edges`; `coefficients`, a sparse Matrix with each regression in a row;
#'   `variables`, `gap`, `converged` and `notes`.
#' @references
#' Meinshausen, N. and Bühlmann, P. (2006). High-dimensional graphs and variable selection with the
#' lasso. The Annals of Statistics, 34, 1436-1462.
#' @examplesIf sparsecov_available()
#' sparsecov_neighbourhoods(mtcars, 0.3)$edges
#' @export
sparsecov_neighbourhoods <- function(data = NULL, rho = NULL, rule = "and", ...) {
  found <- python("neighbourhoods", list(data = data, rho = rho, rule = rule, ...))
  found$coefficients <- do.call(Matrix::sparseMatrix, c(found$coefficients, list(
    dims = rep(length(found$variables), 2), dimnames = list(found$variables, found$variables)
  )))
  structure(found, class = "sparsecov_neighbourhoods")
}
