#' Methods for fits
#'
#' None of them needs Python, so they also work on a fit read back with [readRDS()].
#'
#' @param x,object A fit.
#' @param what `"network"` draws the graph, with positive edges in blue, negative ones in
#'   vermilion, and the stronger ones wider. `"criterion"` draws the score against rho.
#' @param labels Whether to name the variables.
#' @param row.names,optional,... Passed on or unused.
#' @return `coef()` gives the precision matrix and `as.data.frame()` the edges. `logLik()` counts
#'   one parameter for each edge and each variable, so [BIC()] and [AIC()] work.
#' @examplesIf sparsecov_available()
#' fit <- sparsecov(swiss)
#' summary(fit)
#' BIC(fit)
#' plot(fit)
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
  df <- nrow(object$edges) + length(object$variables)
  structure(object$log_likelihood, df = df, nobs = n, class = "logLik")
}

#' @rdname sparsecov-methods
#' @export
as.data.frame.sparsecov <- function(x, row.names = NULL, optional = FALSE, ...) {
  as.data.frame(x$edges, row.names = row.names, optional = optional, ...)
}

#' @rdname sparsecov-methods
#' @export
plot.sparsecov <- function(x, what = c("network", "criterion"), labels = length(x$variables) <= 60,
                           ...) {
  blue <- "#0072B2"
  vermilion <- "#D55E00"
  if (match.arg(what) == "criterion") {
    if (all(is.na(x$scores$score))) input_error("This fit's rho was not searched for.")
    graphics::plot(x$scores$rho, x$scores$score, type = "o", log = "x", pch = 20, col = blue,
                   xlab = "rho", ylab = x[["score"]], ...)
    graphics::abline(v = x$rho, lty = 2, col = vermilion)
    return(invisible(x))
  }
  edges <- x$edges[rev(seq_len(nrow(x$edges))), ]  # the strongest are drawn last
  from <- match(edges$source, x$variables)
  to <- match(edges$target, x$variables)
  strength <- abs(edges$partial_correlation) / max(abs(edges$partial_correlation), 1e-300)
  at <- force_layout(length(x$variables), from, to, strength)
  crowding <- min(1, sqrt(30 / nrow(at)))
  old <- graphics::par(mar = c(1, 1, 2, 1), xpd = NA)
  on.exit(graphics::par(old))
  graphics::plot(at, type = "n", axes = FALSE, asp = 1, xlab = "", ylab = "", ...)
  colour <- t(grDevices::col2rgb(ifelse(edges$partial_correlation > 0, blue, vermilion))) / 255
  if (nrow(edges)) {
    graphics::segments(at[from, 1], at[from, 2], at[to, 1], at[to, 2],
                       lwd = 0.5 + 7 * crowding * strength,
                       col = grDevices::rgb(colour, alpha = 0.25 * crowding + 0.7 * strength))
  }
  graphics::points(at, pch = 21, bg = "white", cex = 2 * crowding)
  if (labels) graphics::text(at, labels = x$variables, pos = 3, offset = 0.6, cex = 0.8)
  invisible(x)
}

# Fruchterman and Reingold's layout from a spiral, so that it uses no random numbers.
force_layout <- function(p, from, to, strength) {
  at <- sqrt(seq_len(p)) * exp(2.39996i * seq_len(p))
  if (p <= 2000) {
    pull <- Matrix::sparseMatrix(c(from, to), c(to, from), x = rep(strength, 2), dims = c(p, p))
    ends <- Matrix::mat2triplet(pull)
    for (heat in seq(sqrt(p) / 4, 0.01, length.out = if (p < 300) 200 else 40)) {
      apart <- outer(at, at, "-")
      force <- rowSums(apart / pmax(Mod(apart)^2, 1e-6)) - 0.3 * at
      along <- at[ends$j] - at[ends$i]
      along <- 2 * ends$x * along * Mod(along)
      sums <- rowsum(cbind(Re(along), Im(along)), ends$i)
      tied <- as.integer(rownames(sums))
      force[tied] <- force[tied] + complex(real = sums[, 1], imaginary = sums[, 2])
      at <- at + force * pmin(1, heat / pmax(Mod(force), 1e-12))
    }
  }
  cbind(Re(at), Im(at))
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
