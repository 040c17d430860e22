#' Stand-ins for glasso and glassopath
#'
#' These take the arguments of the glasso package's functions and return their fields, so a
#' script switches by changing the name.
#'
#' What differs: `wi` is exactly symmetric and `w` is its inverse; `del` is the duality gap;
#' an unfinished fit warns; and a problem with no solution is an error.
#'
#' @param s A covariance matrix.
#' @param rho A number, a symmetric matrix, or a vector, which gives the pair (j, k) the
#'   penalty `sqrt(rho[j] * rho[k])`.
#' @param rholist The penalties. By default ten, evenly spaced up to `max(abs(s))`.
#' @param nobs The number of observations, for `loglik`.
#' @param zero A two-column matrix of the positions that are known to be zero. Those on the
#'   diagonal are ignored.
#' @param thr The accuracy of the entries. The duality gap is brought below `thr^2` for each
#'   variable, or `1e-13` if that is larger.
#' @param maxit The most iterations.
#' @param approx If `TRUE`, column j of `wi` holds the lasso of variable j on the rest, as in
#'   [sparsecov_neighbourhoods()], and `w` is zero.
#' @param penalize.diagonal Whether the diagonal is penalised.
#' @param start `"warm"` insists on `w.init` and `wi.init`.
#' @param w.init,wi.init A covariance and a precision to start from. The precision is used if it
#'   is positive definite, and otherwise the covariance's inverse. A small problem is quicker
#'   without them, and uses them only if `start` is `"warm"`.
#' @param trace Whether to print the iterations. For a path, 1 prints each rho, and 2 also
#'   the iterations.
#' @return A list of `w`, `wi`, `loglik`, `errflag`, `approx`, `del` and `niter`. For a path:
#'   the arrays `w` and `wi`, `approx`, `rholist` in rising order, and `errflag`.
#' @examplesIf sparsecov_available()
#' sparsecov_glasso(cor(swiss), rho = 0.1)$wi
#' dim(sparsecov_glassopath(cor(swiss), trace = 0)$wi)
#' @export
sparsecov_glasso <- function(s, rho, nobs = NULL, zero = NULL, thr = 1e-4, maxit = 1e4,
                             approx = FALSE, penalize.diagonal = TRUE,
                             start = c("cold", "warm"), w.init = NULL, wi.init = NULL,
                             trace = FALSE) {
  warm <- !missing(start) && match.arg(start) == "warm"
  if (warm && (is.null(w.init) || is.null(wi.init))) {
    input_error("start = \"warm\" needs both w.init and wi.init.")
  }
  if (!is.numeric(thr) || length(thr) != 1 || !isTRUE(thr > 0)) {
    input_error("thr must be a positive number.")
  }
  if (!is.matrix(s)) s <- as.matrix(s)
  if (length(rho) == 1) rho <- c(rho)
  if (is.null(dim(rho)) && length(rho) > 1) {
    if (length(rho) != nrow(s) || any(rho < 0)) {
      input_error("A vector rho needs one value, 0 or more, for each variable.")
    }
    rho <- sqrt(outer(rho, rho))
  }
  if (!is.null(zero) && is.null(dim(zero))) zero <- matrix(zero, ncol = 2, byrow = TRUE)
  if (length(zero)) zero <- zero[zero[, 1] != zero[, 2], , drop = FALSE]
  zeros <- if (length(zero)) unname(as.matrix(zero))
  plain <- !warm && isFALSE(as.logical(approx)) && isFALSE(as.logical(trace)) &&
    is.numeric(maxit) && isTRUE(maxit >= 25)
  found <- if (plain) small_glasso(s, rho, zeros, max(thr^2, 1e-13), as.logical(penalize.diagonal))
  if (length(found)) {
    dim(found[[1]]) <- dim(found[[2]]) <- c(nrow(s), nrow(s))
    return(list(
      w = found[[1]], wi = found[[2]], loglik = if (is.null(nobs)) NA else -nobs / 2 * found[[3]][1],
      errflag = 0L, approx = FALSE, del = found[[3]][2], niter = as.integer(found[[3]][3])
    ))
  }
  s <- unname(s)
  if (as.logical(approx)) {
    found <- sparsecov_neighbourhoods(cov = s, rho = unname(rho), zeros = zeros, standardize = FALSE)
    return(list(w = 0 * s, wi = unname(t(as.matrix(found$coefficients))),
                loglik = if (is.null(nobs)) NA else NaN, errflag = 0L, approx = TRUE, del = found$gap,
                niter = 1L))
  }
  fit <- sparsecov_solve(
    s, unname(rho), zeros = zeros, tol = max(thr^2, 1e-13),
    max_iter = maxit, penalize_diagonal = as.logical(penalize.diagonal),
    start = first_precision(w.init, wi.init, warm), history = as.logical(trace), sparse = FALSE
  )
  if (trace) print(fit$history, row.names = FALSE)
  list(
    w = unname(fit$covariance), wi = unname(fit$precision),
    loglik = if (is.null(nobs)) NA else -nobs / 2 * fit$objective,
    errflag = 0L, approx = FALSE, del = fit$gap, niter = fit$n_iter
  )
}

#' @rdname sparsecov_glasso
#' @export
sparsecov_glassopath <- function(s, rholist = NULL, thr = 1e-4, maxit = 1e4, approx = FALSE,
                                 penalize.diagonal = TRUE, w.init = NULL, wi.init = NULL,
                                 trace = 1) {
  if (is.null(rholist)) rholist <- max(abs(s)) * (1:10) / 10
  rholist <- sort(rholist, na.last = TRUE)
  w <- wi <- array(0, c(dim(s), length(rholist)))
  fit <- list(w = w.init, wi = wi.init)
  for (k in rev(seq_along(rholist))) {
    if (trace > 0) cat("rho =", rholist[k], "\n")
    fit <- sparsecov_glasso(
      s, rholist[k], thr = thr, maxit = maxit, approx = approx,
      penalize.diagonal = penalize.diagonal, w.init = fit[["w"]], wi.init = fit[["wi"]],
      trace = trace > 1
    )
    w[, , k] <- fit$w
    wi[, , k] <- fit$wi
  }
  list(w = w, wi = wi, approx = as.logical(approx), rholist = rholist, errflag = integer(length(rholist)))
}

small_glasso <- function(s, rho, zeros, tol, diagonal) {
  usual <- is_small(s) && is.numeric(rho) && (length(rho) == 1 || identical(dim(rho), dim(s)))
  if (!usual || !(isTRUE(diagonal) || isFALSE(diagonal))) return(NULL)
  if (!is.null(zeros)) {
    if (!is.numeric(zeros) || ncol(zeros) != 2 || !all(zeros %in% seq_len(nrow(s)))) return(NULL)
    if (!isTRUE(all(rho >= 0))) return(NULL)
    rho <- matrix(rho, nrow(s), nrow(s))
    rho[rbind(zeros, zeros[, 2:1])] <- Inf
  }
  in_doubles("glasso", c(nrow(s), tol, diagonal, s, rho, use.names = FALSE))
}

first_precision <- function(w, wi, needed) {
  factor <- function(x) tryCatch(chol((x + t(x)) / 2), error = function(e) NULL)
  if (!is.null(wi) && !is.null(factor(wi))) return(unname(wi))
  if (!is.null(w) && !is.null(factor(w))) return(chol2inv(factor(w)))
  if (needed) {
    input_error("Neither w.init nor wi.init is positive definite. Leave them out.")
  }
}
