#' Stand-ins for qgraph's EBICglasso and bootnet's estimators
#'
#' `sparsecov_ebicglasso()` takes the arguments of `qgraph::EBICglasso` and returns what it does.
#' `sparsecov_network()` is an estimator for `bootnet::estimateNetwork(fun = )` and for
#' `NCT(estimator = )`. Every column stays a node, even one that is constant in a resample.
#'
#' @param S A covariance or correlation matrix.
#' @param n The number of observations.
#' @param gamma EBIC's parameter.
#' @param penalize.diagonal Whether the diagonal is penalised.
#' @param nlambda,lambda.min.ratio The grid's size, and its lower end as a share of its top.
#' @param returnAllResults Whether to return the whole path.
#' @param checkPD Whether to refuse an indefinite `S`.
#' @param penalizeMatrix A logical matrix of the entries to penalise.
#' @param countDiagonal Whether the scores count the diagonal as parameters.
#' @param refit Whether the chosen graph is refitted without a penalty.
#' @param threshold Whether precision entries below `log(p (p - 1) / 2) / sqrt(n)` are set to
#'   zero before scoring.
#' @param verbose Unused by `sparsecov_ebicglasso()`. `sparsecov_network()` warns about the data
#'   only if it is `TRUE`.
#' @param ... Options of [sparsecov()].
#' @inheritParams sparsecov
#' @return A matrix of partial correlations, or with `returnAllResults` a list of `results`, `ebic`,
#'   `optnet`, `lambda` and `optwi`. `sparsecov_network()` gives a list of that matrix as `graph`,
#'   and `results` with `rho`, `n` and `gap`.
#' @examplesIf sparsecov_available()
#' sparsecov_ebicglasso(cor(swiss), nrow(swiss))
#' sparsecov_network(swiss, "ebic", gamma = 0.25)$graph
#' @export
sparsecov_ebicglasso <- function(S, n, gamma = 0.5, penalize.diagonal = FALSE, nlambda = 100,
                                 lambda.min.ratio = 0.01, returnAllResults = FALSE, checkPD = TRUE,
                                 penalizeMatrix, countDiagonal = FALSE, refit = FALSE,
                                 threshold = FALSE, verbose = TRUE, ...) {
  numbers <- list(n, gamma, nlambda, lambda.min.ratio)
  plain <- ...length() == 0 && missing(penalizeMatrix) && is_small(S) &&
    identical(c(penalize.diagonal, returnAllResults, countDiagonal, refit, threshold), logical(5)) &&
    all(lengths(numbers) == 1 & vapply(numbers, is.numeric, NA)) && is.logical(checkPD)
  found <- if (plain) in_doubles("ebicglasso", c(nrow(S), unlist(numbers), S, use.names = FALSE))
  if (length(found)) {
    names <- colnames(S)
    return(matrix(found[[1]], nrow(S), dimnames = if (!is.null(names)) list(names, names)))
  }
  found <- python("ebicglasso", list(
    S = unname(as.matrix(S)), n = n, gamma = gamma, nlambda = nlambda, ratio = lambda.min.ratio,
    thresholded = threshold, everything = returnAllResults, count_diagonal = countDiagonal,
    refit = refit, check = checkPD, penalize_diagonal = penalize.diagonal,
    weights = if (!missing(penalizeMatrix)) unname(penalizeMatrix) * 1, ...
  ))
  if (!is.null(colnames(S))) dimnames(found$optnet) <- list(colnames(S), colnames(S))
  if (!returnAllResults) return(found$optnet)
  results <- list(w = found[["w"]], wi = found$wi, approx = FALSE, rholist = found$lambda,
                  errflag = integer(nlambda))
  c(list(results = results), found[c("ebic", "optnet", "lambda", "optwi")])
}

#' @rdname sparsecov_ebicglasso
#' @export
sparsecov_network <- function(data, rho = "auto", ..., verbose = FALSE, seed = 0) {
  found <- withCallingHandlers(
    python("network", list(data = data, rho = rho, seed = seed, ...)),
    sparsecov_data_warning = function(w) if (!isTRUE(verbose)) invokeRestart("muffleWarning")
  )
  dimnames(found$graph) <- list(found$variables, found$variables)
  list(graph = found$graph, results = found[c("rho", "n", "gap")])
}
