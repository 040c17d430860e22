# Where everything in the picture of a network goes. plot() and autoplot() both draw from this.
# Each panel spans -1 to 1 both ways, and places in it are complex numbers.

all_named_up_to <- 60

short <- function(names, most = 28) ifelse(nchar(names) > most, paste0(substr(names, 1, most - 3), "..."), names)

# One panel: `edges` has source, target and the values. `dashed` is as from doubtful().
panel <- function(edges, dashed = NULL, directed = FALSE) {
  list(edges = stats::setNames(edges[1:3], c("source", "target", "value")), dashed = dashed, directed = directed)
}

# A result's variables, its panels by title, and the name of the edges' values.
networks_of <- function(x, evidence = FALSE, titles = NULL) {
  if (inherits(x, c("sparsecov_joint", "sparsecov_comparison"))) return(networks_of_groups(x, evidence, titles))
  if (inherits(x, "sparsecov_temporal")) return(networks_in_time(x, evidence, titles))
  what <- if (inherits(x, "sparsecov_neighbourhoods")) "mean coefficient" else "partial correlation"
  panels <- list(panel(x$edges, if (!isFALSE(evidence)) doubtful(x, evidence)))
  list(variables = x$variables, panels = titled(stats::setNames(panels, ""), titles), what = what)
}

titled <- function(panels, titles) {
  if (length(titles) > length(panels) || anyDuplicated(titles)) {
    input_error(sprintf("titles needs at most %d different names, one for each panel.", length(panels)))
  }
  names(panels)[seq_along(titles)] <- titles
  panels
}

networks_of_groups <- function(x, evidence, titles) {
  variables <- x$fits[[1]]$variables
  graphs <- lapply(x$fits, function(fit) as.matrix(fit$partial_correlation))
  edges <- function(graph) {
    at <- which(upper.tri(graph) & graph != 0, arr.ind = TRUE)
    data.frame(variables[at[, 1]], variables[at[, 2]], graph[at])
  }
  dashed <- function(fit) if (!isFALSE(evidence)) doubtful(fit, evidence)
  panels <- Map(function(graph, fit) panel(edges(graph), dashed(fit)), graphs, x$fits)
  panels <- titled(panels, utils::head(titles, length(panels)))
  two <- length(graphs) == 2
  last <- list(panel(edges(if (two) graphs[[1]] - graphs[[2]] else Reduce(pmax, graphs) - Reduce(pmin, graphs))))
  names(last) <- if (two) paste(names(panels), collapse = " less ") else "range"
  list(variables = variables, panels = titled(c(panels, last), titles), what = "partial correlation",
       placed_by = seq_along(graphs))
}

networks_in_time <- function(x, evidence, titles) {
  lagged <- x$temporal[c("source", "target", "partial_directed_correlation")]
  graphs <- split(lagged, factor(x$temporal$lag, seq_len(x$lags)))
  names(graphs) <- if (x$lags == 1) "lagged" else paste("lagged by", seq_len(x$lags))
  graphs$contemporaneous <- x$contemporaneous$edges
  graphs[["between subjects"]] <- x[["between"]]$edges
  doubts <- if (isFALSE(evidence)) vector("list", length(graphs)) else doubtful(x, evidence)
  panels <- Map(panel, graphs, doubts, seq_along(graphs) <= x$lags)
  list(variables = x$variables, panels = titled(panels, titles), placed_by = seq_len(x$lags + 1),
       what = "partial correlation; arrows: partial directed correlation")
}

#' Where a picture puts each variable
#'
#' @param x A result that has a network; or what `plot()` or `autoplot()` returned for one.
#' @return A matrix with each variable's x and y, for the `layout` of another picture. Above 60
#'   variables, those without an edge get `NA`. Without the Python side, the layout is a circle.
#' @examplesIf sparsecov_available()
#' places <- sparsecov_layout(sparsecov(swiss))
#' plot(sparsecov(swiss, "bic"), layout = places)
#' @export
sparsecov_layout <- function(x) {
  if (!is.null(attr(x, "places"))) attr(x, "places") else layout_of(networks_of(x))
}

layout_of <- function(networks, layout = "spring") {
  variables <- networks$variables
  p <- length(variables)
  if (inherits(layout, "ggplot") || startsWith(class(layout)[1], "sparsecov")) layout <- sparsecov_layout(layout)
  if (inherits(layout, "qgraph")) layout <- layout$layout
  at <- if (is.numeric(layout) && is.matrix(layout) && ncol(layout) == 2 && all(variables %in% rownames(layout))) {
    layout[variables, , drop = FALSE]
  } else if (is.numeric(layout) && identical(dim(layout), c(p, 2L))) {
    layout
  } else if (identical(layout, "spring") && sparsecov_available()) {
    by_springs(networks)
  } else if (identical(layout, "circle") || identical(layout, "spring")) {
    cbind(sinpi(2 * (seq_len(p) - 1) / p), cospi(2 * (seq_len(p) - 1) / p))
  } else {
    input_error(sprintf("layout must be \"spring\", \"circle\" or a matrix with %d rows and 2 columns.", p))
  }
  structure(at, dimnames = list(variables, c("x", "y")))
}

by_springs <- function(networks) {
  panels <- if (is.null(networks$placed_by)) networks$panels else networks$panels[networks$placed_by]
  edges <- do.call(rbind, lapply(panels, `[[`, "edges"))
  i <- match(edges$source, networks$variables)
  j <- match(edges$target, networks$variables)
  p <- length(networks$variables)
  sizes <- Matrix::sparseMatrix(pmin(i, j), pmax(i, j), x = abs(edges$value), dims = c(p, p))
  python("layout", list(partial = c(list(p = p), Matrix::mat2triplet(Matrix::triu(sizes, 1)))))
}

# A text for each variable, from a vector that is in order or has names. The rest get `otherwise`.
for_each_variable <- function(given, variables, what, otherwise = variables) {
  given <- unlist(given)
  if (length(names(given)) && all(names(given) %in% variables)) {
    return(replace(otherwise, match(names(given), variables), as.character(given)))
  }
  if (length(given) != length(variables)) {
    input_error(sprintf("%s needs %d names in order, or a vector named by variable.", what, length(variables)))
  }
  as.character(given)
}

network_geometry <- function(x, labels = NULL, groups = NULL, predictability = FALSE, minimum = 0,
                             layout = "spring", legend = TRUE, evidence = FALSE, colours = NULL,
                             edge_colours = NULL, edge_labels = FALSE, titles = NULL, wordings = NULL) {
  if (!is.numeric(minimum) || length(minimum) != 1 || !isTRUE(minimum >= 0 && minimum <= 1)) {
    input_error("minimum must be a number from 0 to 1.")
  }
  if (!length(edge_colours) %in% c(0, 2)) input_error("edge_colours needs two: positive, and negative.")
  networks <- networks_of(x, evidence, titles)
  networks$panels <- lapply(networks$panels, function(each) {
    each$edges <- each$edges[abs(each$edges$value) >= minimum, ]
    each$edges <- each$edges[order(abs(each$edges$value)), ]  # the strongest are drawn last
    each
  })
  places <- layout_of(networks, layout)
  nodes <- node_geometry(networks, places, labels, groups)
  widest <- max(0, abs(unlist(lapply(networks$panels, function(each) each$edges$value))))
  parts <- Map(edge_geometry, networks$panels, names(networks$panels), list(nodes), max(widest, 1e-300))
  drawn <- nodes[!is.na(nodes$z), ]
  key <- sprintf("%s (widest %.2f)", networks$what, widest)
  if (nrow(drawn) < nrow(nodes)) key <- sprintf("%s; %d lone variables not drawn", key, nrow(nodes) - nrow(drawn))
  if (!is.null(wordings)) {
    wordings <- for_each_variable(wordings, nodes$variable, "wordings", rep(NA, nrow(nodes)))
    wordings <- paste0(nodes$label, ": ", short(wordings, 90))[!is.na(wordings) & !is.na(nodes$z) & nodes$named]
  }
  gathered <- function(name) do.call(rbind, unname(lapply(parts, `[[`, name)))
  list(
    kind = "network", titles = names(networks$panels), places = places, key = key, legend = legend,
    nodes = drawn, discs = arcs(drawn, 1, drawn$radius), edges = gathered("paths"), heads = gathered("heads"),
    rings = if (predictability) arcs(drawn, sparsecov_predictability(x)[drawn$variable], 1.18 * drawn$radius),
    values = if (edge_labels) gathered("values"), evidence = !isFALSE(evidence), wordings = wordings,
    fills = fills_of(levels(nodes$group), colours),
    strokes = stats::setNames(if (is.null(edge_colours)) c(blue, vermilion) else edge_colours, c("positive", "negative")),
    reach = if (all(drawn$inside)) 1 + 3 * drawn$radius[1] else 1.35
  )
}

fills_of <- function(groups, given) {
  if (is.null(given)) {
    if (identical(groups, "")) return(stats::setNames("white", ""))
    given <- if (length(groups) <= length(palette)) palette else grDevices::hcl.colors(length(groups), "Set 2")
  }
  if (all(groups %in% names(given))) return(given[groups])
  if (length(given) < length(groups)) input_error(sprintf("colours needs %d, one for each group.", length(groups)))
  stats::setNames(given[seq_along(groups)], groups)
}

# One row for each variable. `away` points to where it has no edges, which is where its loop and a long name go.
node_geometry <- function(networks, places, labels, groups) {
  variables <- networks$variables
  z <- complex(real = places[, 1], imaginary = places[, 2])
  z <- z - complex(real = mean(range(Re(z), na.rm = TRUE)), imaginary = mean(range(Im(z), na.rm = TRUE)))
  z <- z / max(abs(c(Re(z), Im(z))), 1e-300, na.rm = TRUE)
  count <- sum(!is.na(z))
  text <- if (is.null(labels) || is.logical(labels)) variables else for_each_variable(labels, variables, "labels")
  text <- short(text)
  inside <- !isFALSE(labels) && count <= all_named_up_to && max(nchar(text)) <= 5
  crowding <- min(1, sqrt(25 / count))
  radius <- if (inside) min(0.16, (0.27 + 0.04 * max(nchar(text))) / sqrt(count)) else 0.045 * min(1.5, sqrt(25 / count))
  edges <- do.call(rbind, lapply(networks$panels, `[[`, "edges"))
  ends <- c(match(edges$source, variables), match(edges$target, variables))
  towards <- z[c(match(edges$target, variables), match(edges$source, variables))] - z[ends]
  by_node <- factor(ends, seq_along(variables))
  away <- unlist(Map(widest_gap, split(towards, by_node), z))
  strength <- vapply(split(rep(abs(edges$value), 2), by_node), sum, 0)
  looped <- variables %in% edges$source[edges$source == edges$target]
  loop <- max(0.6 * radius, 0.075 * crowding)
  label_at <- if (inside) z else z + away * (1.3 * radius + 0.02 + 1.8 * loop * looped)
  named <- if (is.null(labels) && count > all_named_up_to) prominent(label_at, strength) else !isFALSE(labels)
  # A name near the side is centred, so that it stays in its panel.
  side <- if (inside) 0 else ifelse(abs(Re(label_at)) > 0.8 & Re(away) * Re(z) > 0, 0.3, 1) * Re(away)
  data.frame(
    variable = variables, z = z, radius = radius, away = away, loop = loop, crowding = crowding,
    group = if (is.null(groups)) factor("") else in_groups(groups, variables),
    label = text, named = named, inside = inside, label_x = Re(label_at), label_y = Im(label_at),
    hjust = 0.5 - 0.5 * side, vjust = if (inside) 0.5 else 0.5 - 0.6 * ifelse(Im(away) < 0, -1, 1) * sqrt(1 - side^2),
    em = if (inside) radius * min(0.95, 2.7 / max(nchar(text))) else 0.04 + 0.02 * crowding
  )
}

in_groups <- function(groups, variables) {
  labels <- labels_of(groups, variables)
  if (is.list(groups) && length(names(groups))) factor(labels, intersect(names(groups), labels)) else factor(labels)
}

# The direction halfway through the widest angle between a node's edges, which has the length 1.
widest_gap <- function(towards, z) {
  angles <- sort(Arg(towards[!is.na(towards) & towards != 0]))
  if (!length(angles)) return(if (is.na(z) || z == 0) 1i else z / Mod(z))
  gaps <- diff(c(angles, angles[1] + 2 * pi))
  exp(1i * (angles + gaps / 2)[which.max(gaps)])
}

# Marks the best connected variables whose names would not collide.
prominent <- function(z, strength) {
  chosen <- integer()
  for (k in utils::head(intersect(order(-strength), which(!is.na(z))), 300)) {
    free <- abs(Re(z[chosen] - z[k])) > 0.3 | abs(Im(z[chosen] - z[k])) > 0.12
    if (length(chosen) < 30 && all(free)) chosen <- c(chosen, k)
  }
  seq_along(z) %in% chosen
}

# A share of a circle around each node, clockwise from the top.
arcs <- function(nodes, shares, radius) {
  node <- rep(seq_len(nrow(nodes)), each = 33)
  z <- nodes$z[node] + radius[node] * 1i * exp(-2i * pi * rep_len(shares, nrow(nodes))[node] * (0:32) / 32)
  data.frame(id = node, x = Re(z), y = Im(z), group = nodes$group[node])
}

# The points of one panel's lines and arrowheads, and the places of their values.
edge_geometry <- function(panel, title, nodes, widest) {
  from <- match(panel$edges$source, nodes$variable)
  to <- match(panel$edges$target, nodes$variable)
  drawn <- !is.na(nodes$z[from] + nodes$z[to])
  from <- from[drawn]
  to <- to[drawn]
  value <- panel$edges$value[drawn]
  crowding <- nodes$crowding[1]
  strength <- abs(value) / widest
  style <- data.frame(
    panel = rep(title, length(value)), id = seq_along(value),
    sign = factor(ifelse(value > 0, "positive", "negative"), c("positive", "negative")),
    width = 0.5 + (if (panel$directed) 4 else 7) * crowding * strength,
    alpha = pmin((if (panel$directed) 0.5 else 0.25) * crowding^2 + 0.7 * strength^0.8 / sqrt(crowding), 0.95),
    doubtful = ((from - 1) * nrow(nodes) + to - 1) %in% panel$dashed
  )
  shapes <- if (panel$directed) {
    Map(function(i, j, size) arrow(nodes[i, ], nodes[j, ], size), from, to, sqrt(crowding) * (0.09 + 0.05 * strength))
  } else {
    Map(function(i, j) list(path = nodes$z[c(i, j)], middle = mean(nodes$z[c(i, j)])), from, to)
  }
  points <- function(name) {
    z <- lapply(shapes, `[[`, name)
    cbind(style[rep(seq_along(z), lengths(z)), ], x = Re(c(0i[0], unlist(z))), y = Im(c(0i[0], unlist(z))))
  }
  list(paths = points("path"), heads = points("head"), values = cbind(points("middle"), label = sprintf("%.2f", value)))
}

# It bends, so that two opposite ones both show. The shaft ends where the head begins, whose tip is
# just outside the target. From a node to itself it is a loop.
arrow <- function(from, to, size) {
  if (from$variable == to$variable) {
    centre <- from$z + from$away * (from$radius + 0.6 * from$loop)
    return(list(path = centre + from$loop * exp(2i * pi * (0:32) / 32), middle = centre + 1i * from$away * (from$loop + 0.09)))
  }
  t <- seq(0, 1, length.out = 101)
  curve <- from$z + (to$z - from$z) * (t - 0.3i * t * (1 - t))
  outside <- curve[Mod(curve - from$z) > from$radius & Mod(curve - to$z) > to$radius + 0.012]
  if (length(outside) < 2) outside <- curve[c(40, 60)]
  tip <- outside[length(outside)]
  shaft <- c(outside[1], outside[Mod(outside - tip) > size])
  base <- shaft[length(shaft)]
  list(path = c(shaft[seq(1, length(shaft), 4)], base), middle = curve[51],
       head = c(tip, base + c(0.38i, -0.38i) * (tip - base)))
}
