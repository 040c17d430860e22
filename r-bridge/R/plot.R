blue <- "#0072B2"
vermilion <- "#D55E00"
colours <- c("#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#F0E442", "#000000", "#999999")

#' Pictures of a fit and of a path
#'
#' None of them needs Python.
#'
#' @param x A fit, or a path, of which each pair's partial correlation is drawn against rho.
#' @param what `"network"` draws the graph, with positive edges in blue, negative ones in
#'   vermilion, and the stronger ones wider. `"criterion"` draws the score against rho.
#' @param labels Whether to name the variables, or a name for each.
#' @param groups A label for each variable, such as [sparsecov_communities()], to colour it by.
#' @param predictability Whether to draw each variable's R squared as a ring. Needs the covariance.
#' @param ... Graphical parameters, such as `main` and `xlab`.
#' @return `x`, invisibly.
#' @examplesIf sparsecov_available()
#' plot(sparsecov(swiss))
#' plot(sparsecov_path(swiss))
#' @export
plot.sparsecov <- function(x, what = c("network", "criterion"), labels = length(x$variables) <= 60,
                           ..., groups = NULL, predictability = FALSE) {
  if (match.arg(what) == "network") {
    rings <- if (predictability) sparsecov_predictability(x)
    draw_network(x$variables, x$edges, labels, ..., groups = groups, rings = rings)
    return(invisible(x))
  }
  if (all(is.na(x$scores$score))) input_error("This fit's rho was not searched for.")
  draw(graphics::plot, x = x$scores$rho, y = x$scores$score, type = "o", log = "x", pch = 20,
       col = blue, xlab = "rho", ylab = x[["score"]], .given = list(...))
  graphics::abline(v = x$rho, lty = 2, col = vermilion)
  invisible(x)
}

#' @rdname plot.sparsecov
#' @export
plot.sparsecov_path <- function(x, ...) {
  if (any(lengths(lapply(x, `[[`, "rho")) > 1)) input_error("A path of matrices has no axis of rho.")
  rho <- vapply(x, `[[`, 0, "rho")
  keys <- lapply(x, function(fit) {
    paste(match(fit$edges$source, fit$variables), match(fit$edges$target, fit$variables))
  })
  pairs <- unique(unlist(keys))
  values <- matrix(0, length(x), max(length(pairs), 1))
  for (k in seq_along(x)) values[k, match(keys[[k]], pairs)] <- x[[k]]$edges$partial_correlation
  draw(graphics::matplot, x = rho, y = values, type = "l", lty = 1, log = if (all(rho > 0)) "x" else "",
       col = ifelse(colSums(values) > 0, blue, vermilion), xlab = "rho",
       ylab = "partial correlation", .given = list(...))
  invisible(x)
}

# Calls a plotting function, with the user's arguments in place of ours.
draw <- function(.with, ..., .given) {
  ours <- list(...)
  do.call(.with, c(ours[setdiff(names(ours), names(.given))], .given))
}

layout_of <- function(variables, edges) {
  size <- abs(edges$partial_correlation)
  force_layout(length(variables), match(edges$source, variables), match(edges$target, variables),
               size / max(size, 1e-300))
}

draw_network <- function(variables, edges, labels = length(variables) <= 60, ...,
                         at = layout_of(variables, edges), groups = NULL, rings = NULL,
                         widest = max(abs(edges$partial_correlation), 1e-300)) {
  if (is.logical(labels)) labels <- if (isTRUE(labels)) variables
  if (!is.null(labels) && length(labels) != length(variables)) {
    input_error(sprintf("labels needs TRUE, FALSE or %d names.", length(variables)))
  }
  edges <- edges[order(abs(edges$partial_correlation)), ]  # the strongest are drawn last
  from <- match(edges$source, variables)
  to <- match(edges$target, variables)
  strength <- pmin(abs(edges$partial_correlation) / widest, 1)
  crowding <- min(1, sqrt(30 / nrow(at)))
  old <- graphics::par(mar = c(if (is.null(list(...)$xlab)) 1 else 4, 1, 2, 1), xpd = NA)
  on.exit(graphics::par(old))
  draw(graphics::plot, x = at, type = "n", axes = FALSE, asp = 1, xlab = "", ylab = "",
       .given = list(...))
  colour <- t(grDevices::col2rgb(ifelse(edges$partial_correlation > 0, blue, vermilion))) / 255
  if (nrow(edges)) {
    graphics::segments(at[from, 1], at[from, 2], at[to, 1], at[to, 2],
                       lwd = 0.5 + 7 * crowding * strength,
                       col = grDevices::rgb(colour, alpha = 0.25 * crowding + 0.7 * strength))
  }
  kinds <- if (!is.null(groups)) factor(labels_of(groups, variables))
  fill <- if (is.null(kinds)) "white" else rep_len(colours, nlevels(kinds))[kinds]
  for (k in seq_along(rings)) {
    turn <- seq(0, 2 * pi * rings[k], length.out = 40)
    size <- graphics::xinch(0.11 * crowding)
    graphics::lines(at[k, 1] + size * sin(turn), at[k, 2] + size * cos(turn), lwd = 3 * crowding)
  }
  graphics::points(at, pch = 21, bg = fill, cex = 2 * crowding)
  if (length(labels)) graphics::text(at, labels = as.character(labels), pos = 3, offset = 0.6, cex = 0.8)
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
