#' What a graph says about each variable
#'
#' `sparsecov_centrality()` gives each variable's degree, strength, expected influence, closeness
#' and betweenness. An edge's length is 1 / |partial correlation|.
#'
#' @param fit A fit.
#' @return A data frame with one row for each variable.
#' @examplesIf sparsecov_available()
#' sparsecov_centrality(sparsecov(swiss))
#' @export
sparsecov_centrality <- function(fit) by_variable("centrality", fit)

by_variable <- function(name, fit, ...) {
  if (!inherits(fit, "sparsecov")) input_error("fit must be the result of sparsecov().")
  partial <- list(p = length(fit$variables), i = match(fit$edges$source, fit$variables),
                  j = match(fit$edges$target, fit$variables), x = fit$edges$partial_correlation)
  found <- python(name, list(partial = partial, ...))
  if (is.data.frame(found)) rownames(found) <- fit$variables else names(found) <- fit$variables
  found
}
