#' A sparse graph given hidden factors
#'
#' `sparsecov_select_latent()` finds the graph and the number of factors from data.
#' `sparsecov_solve_latent()` minimises
#' `sum(S * (X - L)) - log det (X - L) + sum(rho * abs(X)) + mu * sum(diag(L))`.
#'
#' @param rho `"auto"`, `"bic"`, `"ebic"`, `"aic"`, `"cv"` or the penalty. For solving, the penalty.
#' @param rank `"auto"`, or the number of hidden factors.
#' @param mu The penalty on the trace of `L`.
#' @param penalize_diagonal Whether the diagonal of `X` is penalised.
#' @param x A fit.
#' @param ... The data options of [sparsecov()]; `zeros`, `start`, `tol`, `max_iter`, `max_time`.
#' @inheritParams sparsecov
#' @inheritParams sparsecov_solve
#' @return A fit as from [sparsecov()], with `sparse` (X), `low_rank` (L), `rank`, `loadings` and
#'   `mu`. Its `precision` is X - L; `edges` and `partial_correlation` are those of X.
#' @references
#' Chandrasekaran, V., Parrilo, P. A. and Willsky, A. S. (2012). Latent variable graphical model
#' selection via convex optimization. The Annals of Statistics, 40, 1935-1967.
#' @examplesIf sparsecov_available()
#' fit <- sparsecov_select_latent(mtcars, rank = 2)
#' fit$loadings
#' plot(fit)
#' @export
sparsecov_select_latent <- function(data = NULL, rho = "auto", rank = "auto", ..., seed = NULL) {
  options <- list(data = data, rho = rho, rank = rank, seed = draw_seed(seed))
  as_latent(python("select_latent", c(options, with_start(...))), match.call())
}

#' @rdname sparsecov_select_latent
#' @export
sparsecov_solve_latent <- function(S, rho, mu, penalize_diagonal = FALSE, ...) {
  options <- list(S = S, rho = rho, mu = mu, penalize_diagonal = penalize_diagonal)
  as_latent(python("solve_latent", c(options, with_start(...))), match.call())
}

as_latent <- function(found, call) {
  dimnames(found$loadings) <- list(found$variables, sprintf("factor %d", seq_len(found$rank)))
  structure(as_fit(found), call = call, class = c("sparsecov_latent", "sparsecov"))
}

#' @rdname sparsecov_select_latent
#' @method print sparsecov_latent
#' @export
print.sparsecov_latent <- function(x, ...) {
  NextMethod()
  cat(sprintf("given %d hidden factor%s\n", x$rank, if (x$rank == 1) "" else "s"))
  invisible(x)
}

#' The graphs of several groups, fitted together
#'
#' `sparsecov_select_joint()` works from data, and `sparsecov_solve_joint()` from covariance
#' matrices and given penalties.
#'
#' @param data A named list of tables, or one table.
#' @param group With one table: its grouping column, or a label for each row.
#' @param Ss A list of covariance matrices, or a p x p x K array.
#' @param rho_joint The penalty across groups, or `"auto"`.
#' @param penalty `"fused"` for differences between all pairs of groups, `"chain"` for those between
#'   consecutive ones, or `"group"` for each entry's norm across groups.
#' @param weights One for each group's likelihood.
#' @param x,object A fit.
#' @inheritParams sparsecov_select_latent
#' @return A list of `fits`, by group; `edges`, with a column for each group and `shared`;
#'   `rho`, `rho_joint`, `objective`, `gap`, `converged`, `scores` and `notes`.
#' @references
#' Danaher, P., Wang, P. and Witten, D. M. (2014). The joint graphical lasso for inverse covariance
#' estimation across multiple classes. Journal of the Royal Statistical Society, Series B, 76,
#' 373-397.
#' @examplesIf sparsecov_available()
#' fit <- sparsecov_select_joint(iris, "Species")
#' fit$edges
#' plot(fit)
#' @export
sparsecov_select_joint <- function(data = NULL, group = NULL, rho = "auto", rho_joint = "auto",
                                   penalty = "fused", ..., seed = NULL) {
  options <- list(data = data, group = group, rho = rho, rho_joint = rho_joint, penalty = penalty,
                  seed = draw_seed(seed))
  with_fits(python("select_joint", c(options, with_start(...))), "sparsecov_joint")
}

#' @rdname sparsecov_select_joint
#' @export
sparsecov_solve_joint <- function(Ss, rho, rho_joint, penalty = "group", weights = NULL,
                                  penalize_diagonal = FALSE, ...) {
  options <- list(Ss = Ss, rho = rho, rho_joint = rho_joint, penalty = penalty, weights = weights,
                  penalize_diagonal = penalize_diagonal)
  with_fits(python("solve_joint", c(options, with_start(...))), "sparsecov_joint")
}

with_fits <- function(found, class) {
  found$fits <- lapply(found$fits, as_fit)
  structure(found, class = class)
}

#' @rdname sparsecov_select_joint
#' @method print sparsecov_joint
#' @export
print.sparsecov_joint <- function(x, ...) {
  cat(x$summary, "\n", sep = "")
  invisible(x)
}

#' @rdname sparsecov_select_joint
#' @method summary sparsecov_joint
#' @export
summary.sparsecov_joint <- function(object, ...) summary.sparsecov(object)
