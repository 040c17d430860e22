# Drawing a graph. The third column of `edges` holds the values.

short <- function(names) ifelse(nchar(names) > 28, paste0(substr(names, 1, 25), "..."), names)

# Above 60 variables, those without an edge get NA.
layout_of <- function(variables, edges, layout = "spring") {
  p <- length(variables)
  if (is.numeric(layout) && identical(dim(layout), c(p, 2L))) {
    return(if (setequal(rownames(layout), variables)) layout[variables, , drop = FALSE] else layout)
  }
  if (identical(layout, "circle")) return(cbind(sinpi(2 * (1:p - 1) / p), cospi(2 * (1:p - 1) / p)))
  if (!identical(layout, "spring")) {
    input_error(sprintf("layout must be \"spring\", \"circle\" or a matrix with %d rows and 2 columns.", p))
  }
  ends <- list(i = match(edges$source, variables), j = match(edges$target, variables), x = abs(edges[[3]]))
  if (sparsecov_available()) return(python("layout", list(partial = c(list(p = p), ends))))
  force_layout(p, ends$i, ends$j, ends$x / max(ends$x, 1e-300))
}

draw_network <- function(variables, edges, labels = NULL, ..., layout = "spring", minimum = 0,
                         groups = NULL, rings = NULL, widest = 0, legend = TRUE,
                         what = "partial correlation", directed = FALSE, at = NULL, dashed = NULL) {
  if (!is.numeric(minimum) || length(minimum) != 1 || !isTRUE(minimum >= 0 && minimum <= 1)) {
    input_error("minimum must be a number from 0 to 1.")
  }
  if (!is.logical(labels) && !is.null(labels) && length(labels) != length(variables)) {
    input_error(sprintf("labels needs TRUE, FALSE or %d names.", length(variables)))
  }
  edges <- edges[abs(edges[[3]]) >= minimum, ]
  edges <- edges[order(abs(edges[[3]])), ]  # the strongest are drawn last
  at <- layout_of(variables, edges, if (is.null(at)) layout else at)
  drawn <- which(!is.na(at[, 1]))
  from <- match(edges$source, variables)
  to <- match(edges$target, variables)
  crowding <- min(1, sqrt(30 / length(drawn)))
  names <- short(as.character(if (is.null(labels) || is.logical(labels)) variables else labels))
  inside <- !isFALSE(labels) && length(drawn) <= 60 && max(nchar(names)) <= 5
  kinds <- if (!is.null(groups)) factor(labels_of(groups, variables))
  fills <- if (nlevels(kinds) <= length(colours)) colours else grDevices::hcl.colors(nlevels(kinds), "Set 2")
  below <- if (legend) 2.6 + ceiling(min(nlevels(kinds), 20) / 5) else 1
  old <- graphics::par(mar = c(below + 3 * !is.null(list(...)$xlab), 1, 2, 1), xpd = NA)
  on.exit(graphics::par(old))
  limits <- apply(at, 2, function(each) grDevices::extendrange(each[drawn], f = 0.07))
  draw(graphics::plot, x = at, type = "n", axes = FALSE, asp = 1, xlab = "", ylab = "",
       xlim = limits[, 1], ylim = limits[, 2], .given = list(...))
  size <- if (inside) 0.8 * crowding else 0.5 + 0.3 * crowding
  radius <- if (inside) {
    0.62 * max(graphics::strwidth(c(names, "AA"), cex = size)) + graphics::xinch(0.03)
  } else {
    graphics::xinch(0.09 * crowding^0.85 * graphics::par("cex"))
  }
  lty <- ifelse(((from - 1) * length(variables) + to - 1) %in% dashed, "22", "solid")
  draw_edges(at, from, to, edges[[3]], widest, crowding, if (directed) radius, lty)
  fill <- if (is.null(kinds)) rep("white", nrow(at)) else fills[kinds]
  graphics::symbols(at[drawn, 1], at[drawn, 2], circles = rep(radius, length(drawn)), inches = FALSE, add = TRUE,
                    bg = fill[drawn], fg = "grey20", lwd = 0.3 + 0.7 * crowding)
  for (k in intersect(seq_along(rings), drawn)) {
    turn <- seq(0, 2 * pi * rings[k], length.out = 40)
    outer <- radius + graphics::xinch(0.025 * crowding)
    graphics::lines(at[k, 1] + outer * sin(turn), at[k, 2] + outer * cos(turn), lwd = 3 * crowding)
  }
  if (inside) {
    graphics::text(at, labels = names, cex = size, col = ifelse(fill == "#000000", "white", "black"))
  } else if (!isFALSE(labels)) {
    strength <- vapply(split(rep(abs(edges[[3]]), 2), factor(c(from, to), seq_along(names))), sum, 0)
    named <- if (is.null(labels) && length(drawn) > 60) prominent(at, strength) else drawn
    draw_labels(at[named, , drop = FALSE], names[named], size, 1.2 * radius)
  }
  if (legend) {
    title <- sprintf("%s (widest %.2f)", what, max(abs(edges[[3]]), 0))
    if (length(drawn) < nrow(at)) title <- sprintf("%s; %d lone variables not drawn", title, nrow(at) - length(drawn))
    if (!is.null(dashed)) title <- paste0(title, "; dashed: not shown to be present")
    draw_key(title, !is.null(rings), utils::head(levels(kinds), 20), fills)
  }
}

# With a radius they are arrows, which are set to one side so that two opposite ones both show.
draw_edges <- function(at, from, to, values, widest, crowding, radius, lty) {
  if (!length(values)) return()
  strength <- abs(values) / max(widest, abs(values))
  colour <- t(grDevices::col2rgb(ifelse(values > 0, blue, vermilion))) / 255
  colour <- grDevices::rgb(colour, alpha = 0.25 * crowding + 0.7 * strength)
  width <- 0.5 + 7 * crowding * strength
  if (is.null(radius)) {
    return(graphics::segments(at[from, 1], at[from, 2], at[to, 1], at[to, 2], lwd = width, col = colour, lty = lty))
  }
  z <- complex(real = at[, 1], imaginary = at[, 2])
  own <- from == to
  for (k in which(own)) {
    away <- exp(1i * Arg(z[from[k]] - mean(z, na.rm = TRUE)))
    graphics::lines(z[from[k]] + radius * (1.25 * away + 0.8 * exp(2i * pi * (0:40) / 40)),
                    lwd = 0.7 * width[k], col = colour[k], lty = lty[k])
  }
  along <- radius * exp(1i * Arg(z[to] - z[from]))
  start <- (z[from] + along * (1 + 0.3i))[!own]
  end <- (z[to] - along * (1.15 - 0.3i))[!own]
  graphics::arrows(Re(start), Im(start), Re(end), Im(end), length = 0.09, angle = 22,
                   lwd = 0.7 * width[!own], col = colour[!own], lty = lty[!own])
}

# On a white ground, so that no edge runs through them.
draw_labels <- function(at, names, size, above) {
  half <- 0.53 * graphics::strwidth(names, cex = size)
  height <- 1.5 * graphics::strheight("A", cex = size)
  graphics::rect(at[, 1] - half, at[, 2] + above, at[, 1] + half, at[, 2] + above + height,
                 col = "#FFFFFFE6", border = NA)
  graphics::text(at[, 1], at[, 2] + above + height / 2, names, cex = size)
}

# The best connected variables whose names would not collide.
prominent <- function(at, strength) {
  room <- max(apply(at, 2, function(each) diff(range(each, na.rm = TRUE)))) * c(0.12, 0.035)
  chosen <- integer()
  for (k in utils::head(intersect(order(-strength), which(!is.na(at[, 1]))), 300)) {
    free <- abs(at[chosen, 1] - at[k, 1]) > room[1] | abs(at[chosen, 2] - at[k, 2]) > room[2]
    if (length(chosen) < 30 && all(free)) chosen <- c(chosen, k)
  }
  chosen
}

draw_key <- function(title, rings, groups, fills) {
  corner <- graphics::par("usr")
  words <- c("positive", "negative", if (rings) "variance explained")
  box <- graphics::legend(mean(corner[1:2]), corner[3], words, col = c(blue, vermilion, "black"), lwd = 3,
                          horiz = TRUE, xjust = 0.5, bty = "n", cex = 0.75, title = title)$rect
  if (length(groups)) {
    graphics::legend(mean(corner[1:2]), box$top - 0.8 * box$h, short(groups), pch = 21, pt.bg = fills, pt.cex = 1.3,
                     ncol = min(length(groups), 5), xjust = 0.5, bty = "n", cex = 0.75)
  }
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
