# Drawing a chart or a network's geometry with base graphics. `given` has the user's graphical parameters.

draw_chart <- function(chart, given = list()) {
  switch(chart$kind, network = draw_network, lines = draw_lines, intervals = draw_intervals, grid = draw_grid)(chart, given)
}

# Calls a plotting function, with the user's arguments in place of ours.
draw <- function(.with, ..., .given) {
  ours <- list(...)
  do.call(.with, c(ours[setdiff(names(ours), names(.given))], .given))
}

see_through <- function(colours, alpha) grDevices::rgb(t(grDevices::col2rgb(colours)) / 255, alpha = alpha)

# The number of columns at which so many square panels are largest in a space of this width and height.
columns_for <- function(count, space) {
  which.max(pmin(space[1] / seq_len(count), space[2] / ceiling(count / seq_len(count))))
}

# All the panels go into one plot, so that they share a title and a key, and par("mfrow") is left alone.
draw_network <- function(scene, given) {
  groups <- utils::head(scene$fills[nzchar(names(scene$fills))], 20)
  size <- graphics::par("fin")
  across <- max(1, floor(size[1] / (0.45 + max(0, graphics::strwidth(short(names(groups)), "inches", 0.75)))))
  below <- if (scene$legend) 2.2 + 0.8 * ceiling(length(groups) / across) else 0.5
  margins <- c(below + 3 * !is.null(given$xlab), 0.5, if (is.null(given$main)) 0.5 else 2.5, 0.5) * graphics::par("csi")
  wordings <- if (scene$legend) strwrap(scene$wordings, 42, exdent = 4)
  if (length(wordings)) {
    type <- min(0.7, 0.85 * size[2] / (length(wordings) * graphics::par("csi")),
                0.36 * size[1] / max(graphics::strwidth(wordings, "inches")))
    margins[4] <- 0.2 + max(graphics::strwidth(wordings, "inches", type))
  }
  old <- graphics::par(mai = margins, xpd = NA)
  on.exit(graphics::par(old))
  count <- length(scene$titles)
  columns <- columns_for(count, graphics::par("pin"))
  cell <- 2 * scene$reach + c(0, 0.2 * any(nzchar(scene$titles)))
  centres <- complex(real = cell[1] * ((seq_len(count) - 1) %% columns), imaginary = -cell[2] * ((seq_len(count) - 1) %/% columns))
  draw(graphics::plot, x = NA, type = "n", axes = FALSE, asp = 1, xlab = "", ylab = "", xaxs = "i", yaxs = "i",
       xlim = range(Re(centres)) + c(-1, 1) * scene$reach, ylim = range(Im(centres)) + c(0, cell[2]) - scene$reach,
       .given = given)
  for (k in seq_len(count)) draw_panel(scene, scene$titles[k], centres[k])
  corner <- graphics::par("usr")
  if (length(wordings)) {
    step <- graphics::yinch(type * graphics::par("csi"))
    graphics::text(corner[2], mean(corner[3:4]) + step * (length(wordings) / 2 - seq_along(wordings)), wordings, adj = 0, cex = type)
  }
  if (scene$legend) draw_key(scene, groups, across)
}

draw_panel <- function(scene, title, centre) {
  inches <- 1 / graphics::xinch(1)  # of one unit
  thickness <- min(1, sqrt(inches / 2.5))
  type <- function(em, least = 7) max(em * inches * 72, least) / (graphics::par("ps") * graphics::par("cex"))
  own <- function(rows) rows[rows$panel == title, ]
  each <- function(rows, shape) {
    for (part in split(rows, rows$id)) shape(part$x + Re(centre), part$y + Im(centre), part[1, ])
  }
  nodes <- scene$nodes[scene$nodes$named, ]
  names <- function() {
    if (!nrow(nodes)) return()
    size <- type(nodes$em[1], if (nodes$inside[1]) 4.5 else 7.5)
    width <- graphics::strwidth(nodes$label, cex = size)
    height <- graphics::strheight("A", cex = size)
    left <- nodes$label_x + Re(centre) - nodes$hjust * width
    bottom <- nodes$label_y + Im(centre) - nodes$vjust * height
    if (!nodes$inside[1]) {
      graphics::rect(left, bottom - 0.25 * height, left + width, bottom + 1.15 * height, col = "#FFFFFFCC", border = NA)
    }
    graphics::text(left, bottom, nodes$label, adj = c(0, 0), cex = size, col = ink_on(scene, nodes))
  }
  each(own(scene$edges), function(x, y, edge) {
    graphics::lines(x, y, col = see_through(scene$strokes[edge$sign], edge$alpha), lwd = thickness * edge$width,
                    lty = if (edge$doubtful) "22" else "solid", lend = "butt")
  })
  each(scene$discs, function(x, y, node) {
    graphics::polygon(x, y, col = scene$fills[node$group], border = "grey20", lwd = 0.3 + 0.7 * scene$nodes$crowding[1])
  })
  if (!is.null(scene$rings)) {
    each(scene$rings, function(x, y, node) graphics::lines(x, y, lwd = 3 * thickness * scene$nodes$crowding[1], lend = "butt"))
  }
  names()
  each(own(scene$heads), function(x, y, edge) {
    graphics::polygon(x, y, col = see_through(scene$strokes[edge$sign], max(edge$alpha, 0.8)), border = NA)
  })
  if (!is.null(scene$values)) {
    each(own(scene$values), function(x, y, edge) {
      half <- 0.55 * c(graphics::strwidth(edge$label, cex = type(0.045)), 1.3 * graphics::strheight("0", cex = type(0.045)))
      graphics::rect(x - half[1], y - half[2], x + half[1], y + half[2], col = "white", border = NA)
      graphics::text(x, y, edge$label, cex = type(0.045), col = scene$strokes[edge$sign])
    })
  }
  if (nzchar(title)) graphics::text(Re(centre), Im(centre) + scene$reach + 0.08, title, font = 2, cex = 0.9)
}

# The colour in which each node's name can be read.
ink_on <- function(scene, nodes) {
  dark <- colSums(c(0.3, 0.6, 0.1) * grDevices::col2rgb(scene$fills[nodes$group])) < 100
  ifelse(nodes$inside & dark, "white", "black")
}

draw_key <- function(scene, groups, across) {
  middle <- graphics::grconvertX(0.5, "nfc")
  shown <- c(TRUE, TRUE, scene$evidence, !is.null(scene$rings))
  words <- c("positive", "negative", "not shown to be present", "variance explained")[shown]
  size <- min(0.75, graphics::par("fin")[1] / max(graphics::strwidth(scene$key, "inches"), 1.8 * length(words)))
  box <- graphics::legend(middle, graphics::par("usr")[3], words, col = c(scene$strokes, "grey40", "black")[shown], lwd = 3,
                          lty = c(1, 1, 3, 1)[shown], horiz = TRUE, xjust = 0.5, bty = "n", cex = size, title = scene$key)$rect
  if (length(groups)) {
    graphics::legend(middle, box$top - 0.75 * box$h, short(names(groups)), pch = 21, pt.bg = groups, pt.cex = 1.3,
                     ncol = min(length(groups), across), xjust = 0.5, bty = "n", cex = 0.75)
  }
}

draw_lines <- function(chart, given) {
  data <- chart$data
  style <- given[intersect(names(given), c("col", "lty", "lwd", "pch"))]
  draw(graphics::plot, x = data$x, y = data$y, type = "n", log = if (chart$log) "x" else "", ylim = chart$ylim,
       xlab = chart$xlab, ylab = chart$ylab, main = chart$main, .given = given[setdiff(names(given), c(names(style), "type"))])
  for (part in split(data, data$line)) {
    draw(graphics::lines, x = part$x, y = part$y, col = chart$colours[part$series[1]], pch = 20,
         type = if (chart$points && !part$faint[1]) "o" else "l", lty = if (part$faint[1]) 3 else 1, .given = style)
  }
  graphics::abline(h = chart[["h"]], v = chart[["v"]], lty = 2)
  if (!is.null(chart$marks)) graphics::points(chart$marks$x, chart$marks$y, cex = 2, col = chart$colours[chart$marks$series])
  if (!is.null(chart$corner)) {
    graphics::legend(chart$corner, names(chart$colours), col = chart$colours, pch = 20, lty = 1, bty = "n", cex = 0.8)
  }
}

draw_intervals <- function(chart, given) {
  labels <- short(levels(chart$data$label), 40)
  panels <- split(chart$data, chart$data$panel)
  size <- min(0.9, 0.75 * graphics::par("fin")[2] / (length(labels) * 0.16))
  left <- 0.3 + max(graphics::strwidth(labels, "inches", size))
  several <- length(panels) > 1
  old <- if (several) {
    graphics::par(mfrow = c(1, length(panels)), omi = c(0, left, 0.4, 0.1), mar = c(4, 0.5, 0.5, 0.5))
  } else {
    graphics::par(mai = c(0.85, left, 0.5, 0.2))
  }
  on.exit(graphics::par(old))
  for (rows in panels) {
    y <- as.integer(rows$label)
    colours <- chart$colours[rows$series]
    draw(graphics::plot, x = rows$value, y = y, xlim = range(rows$value, rows$lower, rows$upper, na.rm = TRUE),
         pch = 19, col = colours, yaxt = "n", xlab = as.character(rows$panel[1]), ylab = "", lab = c(if (several) 3 else 5, 5, 7),
         panel.first = bquote(graphics::abline(h = .(y), v = 0, col = "grey90")), .given = given[names(given) != "main"])
    graphics::segments(rows$lower, y, rows$upper, col = colours)
    if (rows$panel[1] == names(panels)[1]) {
      graphics::axis(2, seq_along(labels), labels, las = 1, gap.axis = -1, cex.axis = size / graphics::par("cex"))
    }
  }
  if (length(chart$colours) > 1) graphics::legend("topleft", names(chart$colours), col = chart$colours, pch = 19, bty = "n", cex = 0.8)
  graphics::title(if (is.null(given$main)) chart$main else given$main, outer = several)
}

draw_grid <- function(chart, given) {
  grid <- chart$data
  labels <- lapply(dimnames(grid), function(names) if (length(names) <= all_named_up_to) short(names) else "")
  room <- vapply(labels, function(names) 0.3 + max(graphics::strwidth(names, "inches", 0.7)), 0)
  old <- graphics::par(mai = c(room, 0.5, 0.2))
  on.exit(graphics::par(old))
  draw(graphics::image, x = 0:nrow(grid) + 0.5, y = 0:ncol(grid) + 0.5, z = grid, zlim = chart$limits, axes = FALSE,
       col = grDevices::colorRampPalette(chart$colours)(51), xlab = "", ylab = "", main = chart$main, .given = given)
  for (side in which(lengths(labels) == dim(grid))) {
    graphics::axis(side, seq_along(labels[[side]]), labels[[side]], las = 2, cex.axis = 0.7, gap.axis = -1)
  }
}
