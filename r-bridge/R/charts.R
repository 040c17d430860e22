# What each picture other than a network shows. plot() and autoplot() both draw from these.
#
# A chart's `kind` says which columns its `data` have:
#   "lines":     x, y, series, line (which points are joined), faint
#   "intervals": label, panel, series, value, lower, upper
#   "grid":      a matrix with names

blue <- "#0072B2"
vermilion <- "#D55E00"
palette <- c("#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#F0E442", "#B497D6", "#999999")

# `colours` has one for each series, by name. `h` and `v` place dashed lines, and `marks` are large points.
line_chart <- function(x, y, series, colours, ..., line = series, faint = FALSE) {
  data <- data.frame(x = x, y = y, series = factor(series, names(colours)), line = line, faint = faint)
  utils::modifyList(list(kind = "lines", data = data, colours = colours, points = TRUE, log = FALSE), list(...))
}

criterion_chart <- function(x) {
  if (all(is.na(x$scores$score))) input_error("This fit's rho was not searched for.")
  line_chart(x$scores$rho, x$scores$score, "score", c(score = blue), log = TRUE, v = x$rho, xlab = "rho",
             ylab = x[["score"]])
}

path_chart <- function(x) {
  if (any(lengths(lapply(x, `[[`, "rho")) > 1)) input_error("A path of matrices has no axis of rho.")
  rho <- vapply(x, `[[`, 0, "rho")
  keys <- lapply(x, function(fit) {
    paste(match(fit$edges$source, fit$variables), match(fit$edges$target, fit$variables))
  })
  pairs <- unique(unlist(keys))
  values <- matrix(0, length(x), max(length(pairs), 1))
  for (k in seq_along(x)) values[k, match(keys[[k]], pairs)] <- x[[k]]$edges$partial_correlation
  sign <- ifelse(colSums(values) > 0, "positive", "negative")
  line_chart(rho[row(values)], c(values), sign[col(values)], c(positive = blue, negative = vermilion),
             line = c(col(values)), points = FALSE, log = all(rho > 0), xlab = "rho", ylab = "partial correlation")
}

# A share counts towards CS exactly if the 5% point of its draws is above 0.7, so that point is the main line.
stability_chart <- function(x, measures = NULL) {
  usual <- c("strength", "closeness", "betweenness", "edge", "bridge_strength", "in_strength", "out_strength")
  measures <- match.arg(if (is.null(measures)) intersect(usual, names(x$cs)) else measures, names(x$cs), TRUE)
  values <- replace(x$correlations[measures], is.na(x$correlations[measures]), 0)
  shares <- sort(unique(x$correlations$dropped))
  by_share <- function(f, ...) matrix(sapply(values, tapply, x$correlations$dropped, f, ...), length(shares))
  lowest <- by_share(stats::quantile, 0.05, type = 1)
  series <- sprintf("%s (CS %.2f)", gsub("_", " ", measures), x$cs[measures])
  at <- cbind(match(x$cs[measures], shares), seq_along(measures))
  faint <- rep(c(FALSE, TRUE), each = length(lowest))
  colours <- stats::setNames(rep_len(c(palette[1:4], blue, vermilion, "black"), length(series)), series)
  line_chart(shares, c(lowest, by_share(mean)), series[col(lowest)], colours, line = paste(col(lowest), faint),
             faint = faint, h = 0.7, ylim = c(min(0, lowest), 1), corner = "bottomleft",
             marks = stats::na.omit(data.frame(x = shares[at[, 1]], y = lowest[at], series = series)),
             xlab = "share of the rows dropped", ylab = "correlation that 95% of the draws exceed (dotted: the mean)")
}

sample_size_chart <- function(x) {
  values <- as.matrix(x$table[-1])
  series <- c(paste("mean", colnames(values)[1:4]), sprintf("studies with %s of %g or more", x$measure, x$target))
  line_chart(x$table$n, c(values), series[col(values)], stats::setNames(c(palette[1:4], "black"), series),
             h = x$assurance, v = x[["n"]], ylim = c(0, 1), corner = "bottomright", xlab = "rows", ylab = "",
             main = if (!is.null(x[["n"]])) sprintf("%d rows", x$n))
}

# The labels with the `top` largest sizes in the first panel are kept, and ordered by their values there.
interval_chart <- function(data, top, size = abs, by = "") {
  data$panel <- factor(data$panel, unique(data$panel))
  first <- data[data$panel == data$panel[1], ]
  kept <- utils::head(first[order(-size(first$value)), ], top)
  data$label <- factor(data$label, kept$label[order(kept$value)])
  series <- sort(unique(data$series))
  colours <- if (all(series %in% c("present", "negligible", "undecided"))) {
    c(present = blue, negligible = "grey55", undecided = palette[1])[series]
  } else {
    stats::setNames(rep_len(c(blue, palette), length(series)), series)
  }
  list(kind = "intervals", data = data[!is.na(data$label), ], colours = colours,
       main = if (nrow(first) > top) sprintf("the top %d of %d%s", top, nrow(first), by))
}

centrality_chart <- function(x, measures = NULL, top = 40) {
  x <- as.data.frame(x)
  if (!"measure" %in% names(x)) {
    wide <- x[setdiff(names(x), "community")]
    x <- data.frame(variable = rownames(x), measure = rep(names(wide), each = nrow(x)),
                    value = unlist(wide, use.names = FALSE), lower = NA_real_, upper = NA_real_)
  }
  known <- unique(x$measure)
  usual <- intersect(c("strength", "closeness", "betweenness", "in_strength", "out_strength"), known)
  measures <- match.arg(if (is.null(measures)) if (length(usual)) usual else known else measures, known, TRUE)
  x <- x[order(match(x$measure, measures), na.last = NA), ]
  data <- data.frame(label = x$variable, panel = gsub("_", " ", x$measure), series = "value", x[c("value", "lower", "upper")])
  interval_chart(data, top, identity, paste(" by", data$panel[1]))
}

# Names for the rows of a table of pairs, in which a lag above 0 makes an arrow.
pair_names <- function(x) {
  lag <- if (is.null(x[["lag"]])) rep(0, nrow(x)) else x$lag
  names <- paste(x$source, ifelse(lag > 0, "->", "--"), x$target)
  if (any(lag > 1)) names <- paste0(names, ifelse(lag > 0, sprintf(" (lag %d)", lag), ""))
  if (is.null(x[["group"]])) names else paste0(x$group, ": ", names)
}

bootstrap_chart <- function(x, what = "edge", differences = FALSE, top = 30) {
  if (differences) return(differences_chart(sparsecov_differences(x, what, top)))
  if (what != "edge") {
    return(centrality_chart(if (startsWith(what, "bridge")) sparsecov_bridge(x) else sparsecov_centrality(x), what, top))
  }
  x <- tidy(x)
  if (!nrow(x)) input_error("No draw had an edge, so there is nothing to draw.")
  series <- if (is.null(x[["lag"]])) "edge" else ifelse(x$lag > 0, "lagged", "contemporaneous")
  interval_chart(data.frame(label = pair_names(x), panel = "edge", series = series, value = x$partial_correlation,
                            x[c("lower", "upper")]), top)
}

inference_chart <- function(x, top = 30) {
  interval_chart(data.frame(
    label = pair_names(x), panel = "partial correlation", series = if (is.null(x[["verdict"]])) "pair" else x$verdict,
    value = x$partial_correlation, lower = x$partial_lower, upper = x$partial_upper
  ), top)
}

differences_chart <- function(pairs, top = 40) {
  if (!nrow(pairs)) input_error("There are fewer than two to compare. Use a smaller rho.")
  names <- unique(c(pairs$first, pairs$second))
  grid <- matrix(NA, length(names), length(names), dimnames = list(names, names))
  grid[rbind(cbind(pairs$first, pairs$second), cbind(pairs$second, pairs$first))] <- pairs$differs
  kept <- utils::head(names, top)
  list(kind = "grid", data = grid[kept, kept] + 0, limits = 0:1, colours = c("grey88", "grey20"),
       main = "dark pairs differ", what = "differ")
}

loadings_chart <- function(x) {
  if (x$rank == 0) input_error("This fit has no hidden factor, and so no loadings.")
  list(kind = "grid", data = t(x$loadings / sqrt(diag(x$covariance))), limits = c(-1, 1),
       colours = c(vermilion, "white", blue), main = "loadings", what = "correlation")
}
