#' Estimate a sparse precision matrix and its graph
#'
#' `sparsecov()` chooses the penalty from the data. `sparsecov_path()` fits a sequence of
#' penalties. Both solve on the correlation matrix and leave the diagonal unpenalised, as
#' qgraph does, and return matrices in the data's units.
#'
#' Options in `...` have the names and meanings of Python's `sparsecov.select`:
#'
#' * Data: `cov` with `n`; `standardize`; `correlation` (`"auto"`, `"pearson"`, `"spearman"`,
#'   `"npn"`, `"skeptic"`, `"polychoric"`, `"robust"` or `"clr"`); `missing` (`"pairwise"`,
#'   `"drop"`, `"em"` or `"raise"`); `lags`, for a time series.
#' * Roles, by name or by position from 1: `ordinal` (or `TRUE` for all columns); `covariates` (or a
#'   data frame, or one vector); `row_weights` and `subject` (or a vector); `time` (one column, or
#'   the day and the beep); `clr_parts` (or a list of sets of columns). A `ts` is in time order.
#' * Penalty: `rhos`, `weights`, `penalize_diagonal`, `adaptive`, `refit`.
#' * Constraints and solver: those of [sparsecov_solve()].
#' * The criterion's settings, such as `gamma` with `rho = "ebic"`; see [sparsecov_criterion()].
#' * `levels`, the order of answers written as words; `progress`.
#'
#' SPSS's user-missing values, as haven keeps them, are missing. A tibble's grouping columns are
#' labels. Ordered factors and logical columns are used as numbers. Other factors, text, dates and
#' constant columns are left out, with a warning. Errors have the class `sparsecov_error`,
#' and warnings `sparsecov_data_warning` or `sparsecov_convergence_warning`.
#'
#' @param data A data frame, tibble or matrix with one observation in each row, or a file name.
#' @param rho `"auto"`, `"bic"`, `"ebic"`, `"aic"`, `"cv"`, `"stars"` or `"ttest"`; a
#'   [sparsecov_criterion()]; or the penalty itself, as a number or a matrix.
#' @param rhos The penalties. By default 25, from the smallest that gives no edge.
#' @param ... Options; see Details.
#' @param seed For folds and subsamples. By default it is drawn from R's generator, so
#'   [set.seed()] makes results repeatable.
#' @param sparse Whether to return sparse Matrix objects, and no covariance. By default, above
#'   2,000 variables (500 for a path).
#' @return A list of class `sparsecov`, or for a path a list of them, largest rho first:
#' * `method`: the estimator, in a few words.
#' * `precision`, `covariance`: matrices with dimnames.
#' * `partial_correlation`: with a zero diagonal, ready for qgraph and igraph.
#' * `edges`: a data frame, strongest first.
#' * `rho`, `n`, `scores` (one row per rho tried), `log_likelihood`.
#' * `objective`, `gap`, `converged`, `n_iter`, `solver`, `history`.
#' * `checks`: a data frame with one row for each assumption about the rows.
#' * `variables`, and `notes` on what was done to the data.
#' @references
#' Friedman, J., Hastie, T. and Tibshirani, R. (2008). Sparse inverse covariance estimation with the
#' graphical lasso. Biostatistics, 9, 432-441.
#'
#' Fan, J., Feng, Y. and Wu, Y. (2009). Network exploration via the adaptive lasso and SCAD
#' penalties. The Annals of Applied Statistics, 3, 521-541.
#'
#' Foygel, R. and Drton, M. (2010). Extended Bayesian information criteria for Gaussian graphical
#' models. Advances in Neural Information Processing Systems, 23.
#'
#' van de Geer, S., Bühlmann, P. and Zhou, S. (2011). The adaptive and the thresholded lasso for
#' potentially misspecified models (and a lower bound for the lasso). Electronic Journal of
#' Statistics, 5, 688-749.
#' @examplesIf sparsecov_available()
#' fit <- sparsecov(mtcars, rho = "ebic")
#' head(fit$edges)
#' sapply(sparsecov_path(mtcars, c(0.8, 0.5)), function(fit) nrow(fit$edges))
#' @export
sparsecov <- function(data = NULL, rho = "auto", ..., seed = NULL, sparse = NULL) {
  options <- list(data = data, rho = rho, seed = draw_seed(seed), sparse = sparse)
  if (is.numeric(rho) && length(rho) == 1 && isTRUE(rho > 1 && rho %% 1 == 0) && is_correlation(data)) {
    input_error(sprintf(paste(
      "This looks like a correlation matrix and its number of observations, but the second",
      "argument is the penalty. Use sparsecov(cov = S, n = %.0f), or sparsecov_ebicglasso(S, %.0f)."
    ), rho, rho))
  }
  structure(as_fit(python("select", c(options, with_start(...)))), call = match.call())
}

#' @rdname sparsecov
#' @export
sparsecov_path <- function(data = NULL, rhos = NULL, ..., sparse = NULL) {
  fits <- python("path", c(list(data = data, rhos = rhos, sparse = sparse), with_start(...)))
  structure(lapply(fits, as_fit), class = "sparsecov_path")
}

#' Solve or certify the bare problem
#'
#' `sparsecov_solve()` minimises `-log det X + sum(S * X) + sum(rho * abs(X))`.
#' `sparsecov_certify()` gives the objective and the duality gap of anybody's estimate.
#'
#' Options in `...` have the names and meanings of Python's `sparsecov.solve`:
#'
#' * `penalize_diagonal`: here `TRUE` by default.
#' * `zeros`: a logical matrix, or pairs of names or of positions counted from 1, as a
#'   two-column matrix or a list.
#' * `eig_bounds = c(low, high)` and `cov_bounds = list(lower, upper)`.
#' * `equal_edges`: a list of sets of pairs. `transform = list(A, B, weight)`.
#' * For solving only: `solver`, `solver_options` (a list), `tol`, `max_iter`, `max_time`,
#'   `start` (a fit or a precision matrix), `history`, `n_jobs`.
#'
#' @param S A covariance or correlation matrix.
#' @param rho A number or a symmetric matrix.
#' @param precision A precision matrix, or a fit.
#' @param ... Options; see Details.
#' @inheritParams sparsecov
#' @return A fit as from [sparsecov()], or a list of `objective` and `gap`.
#' @references
#' Banerjee, O., El Ghaoui, L. and d'Aspremont, A. (2008). Model selection through sparse maximum
#' likelihood estimation for multivariate Gaussian or binary data. Journal of Machine Learning
#' Research, 9, 485-516.
#' @examplesIf sparsecov_available()
#' fit <- sparsecov_solve(cor(mtcars), 0.3, zeros = rbind(c(1, 2)))
#' sparsecov_certify(cor(mtcars), 0.3, fit)
#' @export
sparsecov_solve <- function(S, rho, ..., sparse = NULL) {
  fit <- as_fit(python("solve", c(list(S = S, rho = rho, sparse = sparse), with_start(...))))
  structure(fit, call = match.call())
}

#' @rdname sparsecov_solve
#' @export
sparsecov_certify <- function(S, rho, precision, ...) {
  python("certify", list(S = S, rho = rho, precision = field(precision, "precision"), ...))
}

#' A way of choosing rho, with its settings
#'
#' @param name `"ebic"` (with `gamma`), `"cv"` (`folds`, a number or a label for each row, and
#'   `one_se`), `"stars"` (`threshold`, `subsamples`), `"ttest"` (`alpha`, `correction`),
#'   `"density"` (`share`), `"auto"` (`gamma`, `power`, `threshold`, `pilot`), `"bic"` or `"aic"`.
#' @param ... Its settings, by name.
#' @return A value for the argument `rho` of [sparsecov()].
#' @references
#' Foygel, R. and Drton, M. (2010). Extended Bayesian information criteria for Gaussian graphical
#' models. Advances in Neural Information Processing Systems, 23.
#'
#' Liu, H., Roeder, K. and Wasserman, L. (2010). Stability approach to regularization selection
#' (StARS) for high dimensional graphical models. Advances in Neural Information Processing Systems,
#' 23.
#'
#' Schwarz, G. (1978). Estimating the dimension of a model. The Annals of Statistics, 6, 461-464.
#' @examplesIf sparsecov_available()
#' sparsecov(mtcars, sparsecov_criterion("ebic", gamma = 0.25))
#' @export
sparsecov_criterion <- function(name, ...) {
  structure(list(criterion = name, ...), class = "sparsecov_criterion")
}

#' The normalised L2 loss of a covariance estimate
#'
#' @param estimate,truth Covariance matrices or fits. If both have names, they are matched.
#' @return `norm(solve(truth, estimate) - I, "F") / p`.
#' @examplesIf sparsecov_available()
#' l2_loss(sparsecov(mtcars, 0.1), cov(mtcars))
#' @export
l2_loss <- function(estimate, truth) {
  covariance <- function(x) {
    if (inherits(x, "sparsecov") && is.null(x$covariance)) {
      return(solve(as.matrix(x$precision)))
    }
    field(x, "covariance")
  }
  python("l2_loss", list(estimate = covariance(estimate), truth = covariance(truth)))
}

#' The uncertainty of a graph
#'
#' `sparsecov_inference()` gives de-biased estimates of every pair's precision entry and partial
#' correlation, with confidence intervals for large n. `sparsecov_bootstrap()` chooses
#' the graph again on resampled rows; its intervals show how much the estimate varies, and
#' are not confidence intervals for the true value.
#'
#' @param fit The result of [sparsecov()]; or of [sparsecov_select_temporal()], for its lagged effects.
#' @param level Of the intervals.
#' @param adjust `"holm"`, `"bonferroni"`, `"fdr_bh"`, `"fdr_by"` or `"none"`.
#' @param pairs `"all"`, or `"selected"` for the edges alone. By default all, if they fit in memory.
#' @param data A table of observations. Or a fit from [sparsecov()] or [sparsecov_select_temporal()],
#'   whose call is then run again, so its data must still be there, unchanged.
#' @param draws The number of bootstrap samples.
#' @param ... Options of [sparsecov()].
#' @inheritParams sparsecov
#' @return A data frame with one row for each pair. The bootstrap's also serves
#'   [sparsecov_centrality()], [sparsecov_communities()], [sparsecov_differences()] and `plot()`. That
#'   of a temporal fit has the lagged effects in the attribute `temporal`, and in its `tidy()`.
#'   `confint()` gives a matrix with the confidence interval of each pair's partial correlation.
#' @references
#' Janková, J. and van de Geer, S. (2015). Confidence intervals for high-dimensional inverse
#' covariance estimation. Electronic Journal of Statistics, 9, 1205-1229.
#'
#' Epskamp, S., Borsboom, D. and Fried, E. I. (2018). Estimating psychological networks and their
#' accuracy: a tutorial paper. Behavior Research Methods, 50, 195-212.
#' @examplesIf sparsecov_available()
#' head(sparsecov_inference(sparsecov(swiss)))
#' head(sparsecov_bootstrap(swiss, 0.2, draws = 20))
#' @export
sparsecov_inference <- function(fit, level = 0.95, adjust = "holm", pairs = NULL) {
  found <- python("inference", list(saved = testable(fit), level = level, adjust = adjust, pairs = pairs))
  structure(as_table(found, "inference"), references = c(fit$references, "jankova2015"))
}

#' @rdname sparsecov_inference
#' @export
sparsecov_bootstrap <- function(data, rho = "auto", ..., draws = 200, level = 0.95, seed = NULL) {
  own <- list(draws = draws, level = level)
  found <- resampled("bootstrap", data, if (!missing(rho)) rho, with_start(...), own, seed, parent.frame())
  structure(as_table(found$edges, "bootstrap"), draws = found$draws, temporal = found$temporal,
            temporal_centrality = found$temporal_centrality, references = found$references, methods = found$methods)
}

#' @rdname sparsecov_inference
#' @param object A fit.
#' @param parm Pairs, by position or by a name such as `"a -- b"`, or `"a -> b"` for a lagged effect.
#' @importFrom stats confint
#' @export
confint.sparsecov <- function(object, parm, level = 0.95, ...) {
  tests <- as.data.frame(sparsecov_inference(object, level))
  lag <- if (is.null(tests[["lag"]])) integer(nrow(tests)) else tests$lag
  tests <- tests[order(lag, match(tests$source, object$variables), match(tests$target, object$variables)), ]
  ends <- paste(format(50 + 50 * c(-level, level), trim = TRUE, digits = 3), "%")
  intervals <- structure(cbind(tests$partial_lower, tests$partial_upper), dimnames = list(pair_names(tests), ends))
  if (missing(parm)) return(intervals)
  if (is.character(parm)) {
    known <- c(rownames(intervals), ifelse(lag > 0, NA, paste(tests$target, "--", tests$source)))
    if (!all(parm %in% known)) input_error(sprintf("There is no pair '%s'. Name one as \"%s\".", setdiff(parm, known)[1], known[1]))
    parm <- (match(parm, known) - 1) %% nrow(intervals) + 1
  }
  intervals[parm, , drop = FALSE]
}

#' @rdname sparsecov_inference
#' @export
confint.sparsecov_temporal <- function(object, parm, level = 0.95, ...) confint.sparsecov(object, parm, level)

#' The references for what was run
#'
#' `citation("sparsecov")` gives that of the package alone.
#'
#' @param ... Results, such as a fit and its bootstrap.
#' @param format `"text"` or `"bibtex"`.
#' @return One string, which prints as its lines.
#' @examplesIf sparsecov_available()
#' sparsecov_citation(sparsecov(swiss, "ebic"))
#' @export
sparsecov_citation <- function(..., format = "text") {
  keys <- lapply(list(...), function(x) {
    if (!any(startsWith(class(x), "sparsecov"))) input_error("Pass a result of sparsecov, such as a fit.")
    if (inherits(x, "sparsecov_path")) x <- x[[1]]
    if (is.data.frame(x)) attr(x, "references") else x[["references"]]
  })
  keys <- c("sparsecov", "friedman2008"[!length(unlist(keys))], unlist(keys))
  structure(python("citation", list(keys = keys, format = format)), class = "summary.sparsecov")
}

#' A log-determinant problem with linear equalities
#'
#' Minimises `sum(C * X) - mu log det X` subject to `A %*% c(X) == b`.
#'
#' @param C A symmetric matrix.
#' @param A A matrix with one row for each equality, and `length(C)` columns.
#' @param b The right-hand sides.
#' @param ... `mu`, `B`, `c`, `nu`, `solver`, `tol`, `max_iter` and `max_time`, as in Python's
#'   `sparsecov.solve_logdet`.
#' @return A list with `X`, the multipliers `y`, `objective`, the residuals `R_P`, `R_D` and
#'   `R_G`, and `converged`.
#' @examplesIf sparsecov_available()
#' sparsecov_logdet(diag(2), rbind(c(0, 1, 0, 0)), 0.5)$X
#' @export
sparsecov_logdet <- function(C, A, b, ...) {
  if (inherits(A, "sparseMatrix")) {
    entries <- Matrix::mat2triplet(A * 1)
    A <- list(.type = "triplets", dim = dim(A), i = entries$i, j = entries$j, x = entries$x)
  }
  python("solve_logdet", list(C = unname(C), A = A, b = b, ...))
}

is_correlation <- function(x) {
  if (is.data.frame(x) && nrow(x) == ncol(x)) x <- as.matrix(x)
  is.matrix(x) && is.numeric(x) && nrow(x) > 1 && isSymmetric(unname(x), tol = 1e-6)
}

draw_seed <- function(seed) {
  if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed
}

field <- function(x, name) {
  if (inherits(x, "sparsecov")) x[[name]] else x
}

with_start <- function(...) {
  options <- list(...)
  if (length(options) && is.null(names(options))) names(options) <- character(length(options))
  start <- options[["start"]]
  coupled <- inherits(start, c("sparsecov_latent", "sparsecov_joint"))
  options[["start"]] <- if (coupled) start$saved else field(start, "precision")
  options
}

as_fit <- function(fit) {
  for (name in c("precision", "covariance", "partial_correlation", "rho", "sparse", "low_rank")) {
    if (!is.null(dim(fit[[name]]))) dimnames(fit[[name]]) <- list(fit$variables, fit$variables)
  }
  structure(fit, class = "sparsecov")
}
