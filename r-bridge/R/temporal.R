#' Networks in time
#'
#' Fits `x[t] = B x[t - 1] + e[t]` on standardised columns, with a sparse `B` and a sparse precision
#' of `e`, for one series or many subjects. The problem is graphicalVAR's. It is convex in each
#' matrix and not in both, so the gap certifies each given the other.
#'
#' @param data A table with one occasion in each row.
#' @param rho `"auto"`, `"bic"`, `"ebic"`, `"aic"`, `"cv"`, or the penalty on the precision.
#' @param rho_lagged The penalty on `B`. `"auto"` follows the criterion of `rho`.
#' @param subject The column that says whose row it is.
#' @param time The column of times, or two: the day and the beep. A lag never crosses a day.
#' @param lags How many earlier rows predict each row.
#' @param means `"corrected"` centres the rows within each subject, and removes the bias that this
#'   leaves in the lags. `"centred"` only centres them, as mlGraphicalVAR does. `"pooled"` removes one
#'   mean for each wave, which gives the cross-lagged panel network; it is used, with a warning, if
#'   most subjects have two rows.
#' @param detrend Whether each subject's own linear trend is removed too.
#' @param ... The data options of [sparsecov()].
#' @inheritParams sparsecov
#' @return A list of `temporal`, a data frame of the directed edges; `coefficients`, with each
#'   outcome in a row; the fits `contemporaneous` and `between` (of the subjects' means, or `NULL`
#'   with fewer than 20 subjects or five rows a subject); `rho`, `rho_lagged`, `gap`, `converged`, `scores` and `notes`.
#'   [sparsecov_evidence()], [sparsecov_centrality()], [sparsecov_bootstrap()] and [sparsecov_stability()] take it.
#' @references Abegaz, F. and Wit, E. (2013). Sparse time series chain graphical models for
#'   reconstructing genetic networks. Biostatistics, 14, 586-599.
#' @examplesIf sparsecov_available()
#' fit <- sparsecov_select_temporal(diff(log(EuStockMarkets)))
#' fit$temporal
#' plot(fit)
#' @export
sparsecov_select_temporal <- function(data, rho = "auto", rho_lagged = "auto", ..., subject = NULL,
                                      time = NULL, lags = 1, means = "corrected", detrend = FALSE,
                                      seed = NULL) {
  options <- list(data = data, rho = rho, rho_lagged = rho_lagged, subject = subject, time = time,
                  lags = lags, means = means, detrend = detrend, seed = draw_seed(seed))
  found <- python("select_temporal", c(options, with_start(...)))
  found$contemporaneous <- as_fit(found$contemporaneous)
  if (!is.null(found[["between"]])) found$between <- as_fit(found$between)
  names <- found$variables <- found$contemporaneous$variables
  past <- if (lags == 1) names else sprintf("%s (lag %d)", names, rep(seq_len(lags), each = length(names)))
  dimnames(found$coefficients) <- list(names, past)
  structure(found, call = match.call(), class = "sparsecov_temporal")
}
