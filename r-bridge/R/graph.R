#' What a graph says about each variable
#'
#' `sparsecov_centrality()` gives degree, strength, expected influence, closeness and betweenness,
#' where an edge's length is 1 / |partial correlation|; of a bootstrap, it gives their intervals.
#' `sparsecov_communities()` uses Louvain's method on absolute weights, and warns if one factor
#' explains the variables; of a bootstrap, it gives how often they recur. `sparsecov_bridge()` gives
#' the centralities of the edges and paths to other communities; of a bootstrap, it gives their
#' intervals. `sparsecov_predictability()` gives
#' each variable's R squared under the fit.
#'
#' @param fit A fit. Except for `sparsecov_predictability()`, also the result of [sparsecov_bootstrap()].
#'   The centralities of a temporal fit are the in-strength and out-strength of its lagged network,
#'   without the own lags.
#' @param resolution A larger one gives smaller communities.
#' @param seed For the order of Louvain's moves.
#' @param communities A label for each variable, by name or in order; or a list of members.
#' @return A data frame with one row for each variable, or a named vector. The communities of a
#'   bootstrap are two data frames: `variables`, with each one's `stability`, and `counts`.
#' @references
#' Blondel, V. D., Guillaume, J.-L., Lambiotte, R. and Lefebvre, E. (2008). Fast unfolding of
#' communities in large networks. Journal of Statistical Mechanics, P10008.
#'
#' Jones, P. J., Ma, R. and McNally, R. J. (2021). Bridge centrality: a network approach to
#' understanding comorbidity. Multivariate Behavioral Research, 56, 353-367.
#'
#' Christensen, A. P. and Golino, H. (2021). Estimating the stability of psychological dimensions
#' via bootstrap exploratory graph analysis: a Monte Carlo simulation and tutorial. Psych, 3,
#' 479-500.
#' @examplesIf sparsecov_available()
#' fit <- sparsecov(mtcars)
#' sparsecov_centrality(fit)
#' sparsecov_bridge(fit, sparsecov_communities(fit))
#' sparsecov_predictability(fit)
#' @export
sparsecov_centrality <- function(fit) {
  if (inherits(fit, "sparsecov_bootstrap")) {
    found <- python("intervals", list(draws = draws_of(fit)))
    return(as_table(rbind(found, attr(fit, "temporal_centrality")), "centrality"))
  }
  if (inherits(fit, "sparsecov_temporal")) {
    found <- python("lagged_centrality", list(saved = testable(fit)))
    return(as_table(structure(found, row.names = fit$variables), "centrality"))
  }
  as_table(by_variable("centrality", fit), "centrality")
}

#' @rdname sparsecov_centrality
#' @export
sparsecov_communities <- function(fit, resolution = 1, seed = 0) {
  if (!inherits(fit, "sparsecov_bootstrap")) {
    return(by_variable("communities", fit, saved = fit[["saved"]], resolution = resolution, seed = seed))
  }
  if (!missing(resolution) || !missing(seed)) input_error("The draws take no resolution or seed.")
  found <- python("recurrence", list(draws = draws_of(fit)))
  rownames(found$variables) <- draws_of(fit)$variables
  found
}

#' @rdname sparsecov_centrality
#' @export
sparsecov_bridge <- function(fit, communities = sparsecov_communities(fit)) {
  if (inherits(fit, "sparsecov_bootstrap")) {
    draws <- draws_of(fit)
    labels <- if (!missing(communities)) as.list(as.character(labels_of(communities, draws$variables)))
    return(as_table(python("bridge_intervals", list(draws = draws, labels = labels)), "centrality"))
  }
  if (missing(communities)) communities <- by_variable("communities", fit)
  labels <- labels_of(communities, checked(fit)$variables)
  found <- by_variable("bridge", fit, labels = match(labels, labels))
  as_table(cbind(community = labels, found), "centrality")
}

#' @rdname sparsecov_centrality
#' @export
sparsecov_predictability <- function(fit) {
  covariance <- checked(fit)$covariance
  if (is.null(covariance)) return(stats::setNames(python("predictability", list(saved = fit$saved)), fit$variables))
  pmax(1 - 1 / (diag(fit$precision) * diag(covariance)), 0)
}

checked <- function(fit) {
  if (!inherits(fit, "sparsecov")) input_error("fit must be the result of sparsecov().")
  fit
}

by_variable <- function(name, fit, ...) {
  partial <- list(p = length(checked(fit)$variables), i = match(fit$edges$source, fit$variables),
                  j = match(fit$edges$target, fit$variables), x = fit$edges$partial_correlation)
  found <- python(name, list(partial = partial, ...))
  if (is.data.frame(found)) rownames(found) <- fit$variables else names(found) <- fit$variables
  found
}

by_name <- function(communities, variables) {
  if (is.list(communities)) {
    members <- unlist(lapply(communities, function(each) if (is.numeric(each)) variables[each] else each))
    titles <- if (is.null(names(communities))) seq_along(communities) else names(communities)
    communities <- stats::setNames(rep(titles, lengths(communities)), members)
  }
  if (anyDuplicated(names(communities))) input_error("A variable is in two communities. Choose one.")
  if (is.factor(communities)) stats::setNames(as.character(communities), names(communities)) else communities
}

labels_of <- function(communities, variables) {
  if (is.list(communities) || anyDuplicated(names(communities))) communities <- by_name(communities, variables)
  labels <- unname(if (is.null(names(communities))) communities else communities[variables])
  if (length(labels) != length(variables) || anyNA(labels)) {
    input_error(sprintf("Give each of the %d variables one community.", length(variables)))
  }
  labels
}
