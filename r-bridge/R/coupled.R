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
#'   For `plot()`, as in [plot.sparsecov()].
#' @inheritParams sparsecov
#' @inheritParams sparsecov_solve
#' @return A fit as from [sparsecov()], with `sparse` (X), `low_rank` (L), `rank`, `loadings` and
#'   `mu`. Its `precision` is X - L; `edges` and `partial_correlation` are those of X.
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

#' @rdname sparsecov_select_latent
#' @export
plot.sparsecov_latent <- function(x, ...) {
  old <- graphics::par(mfrow = c(1, 1 + (x$rank > 0)), mar = c(4, 6, 2, 1))
  on.exit(graphics::par(old))
  draw_network(x$variables, x$edges, ...)
  if (x$rank == 0) return(invisible(x))
  p <- length(x$variables)
  graphics::image(0:x$rank + 0.5, 0:p + 0.5, t(x$loadings / sqrt(diag(x$covariance))), zlim = c(-1, 1),
                  col = grDevices::colorRampPalette(c(vermilion, "white", blue))(51),
                  axes = FALSE, xlab = "factor", ylab = "", main = "loadings")
  graphics::axis(1, seq_len(x$rank))
  if (p <= 60) graphics::axis(2, seq_len(p), x$variables, las = 1, cex.axis = 0.7)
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
#' @inheritParams plot.sparsecov
#' @return A list of `fits`, by group; `edges`, with a column for each group and `shared`;
#'   `rho`, `rho_joint`, `objective`, `gap`, `converged`, `scores` and `notes`.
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

#' @rdname sparsecov_select_joint
#' @export
plot.sparsecov_joint <- function(x, ..., layout = "spring", evidence = FALSE) {
  variables <- x$fits[[1]]$variables
  graphs <- lapply(x$fits, function(fit) as.matrix(fit$partial_correlation))
  edges <- function(graph) {
    at <- which(upper.tri(graph) & graph != 0, arr.ind = TRUE)
    data.frame(source = variables[at[, 1]], target = variables[at[, 2]], partial_correlation = graph[at])
  }
  at <- layout_of(variables, edges(Reduce(`+`, lapply(graphs, abs))), layout)
  widest <- max(abs(unlist(graphs)), 1e-300)
  two <- length(graphs) == 2
  titles <- c(names(graphs), if (two) paste(names(graphs)[1], "less", names(graphs)[2]) else "range")
  last <- if (two) graphs[[1]] - graphs[[2]] else Reduce(pmax, graphs) - Reduce(pmin, graphs)
  graphs <- c(graphs, list(last))
  old <- graphics::par(mfrow = if (two) c(1, 3) else grDevices::n2mfrow(length(graphs)))
  on.exit(graphics::par(old))
  for (k in seq_along(graphs)) {
    draw_network(variables, edges(graphs[[k]]), ..., main = titles[k], layout = at, widest = widest,
                 what = if (k < length(graphs)) "partial correlation" else "difference",
                 dashed = if (evidence && k < length(graphs)) doubtful(x$fits[[k]]))
  }
  invisible(x)
}
