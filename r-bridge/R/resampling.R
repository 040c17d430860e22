# Resampling a table, or the table behind a fit. A fit keeps its call and not its rows, as glm() can.

is_fit <- function(x) inherits(x, c("sparsecov", "sparsecov_temporal"))

# Runs Python's function `name`, with the options that are its `own`. `frame` is the user's.
resampled <- function(name, data, rho, options, own, seed, frame) {
  if (!is_fit(data)) {
    return(python(name, c(list(data = data, rho = if (is.null(rho)) "auto" else rho, seed = draw_seed(seed)), own, options)))
  }
  if (!is.null(rho) || length(setdiff(names(options), c("n_jobs", "progress")))) {
    input_error("The draws of a fit repeat its own options. Pass no others of sparsecov() but seed, n_jobs and progress.")
  }
  given <- arguments_of(data, frame)
  given[names(options)] <- options
  given$seed <- draw_seed(if (is.null(seed)) given$seed else seed)
  if (!inherits(data, "sparsecov_temporal")) return(python(name, c(given, own)))
  python("select_temporal", c(given, list(redraw = c(list(study = name), Filter(Negate(is.null), own)))))
}

# The values of the arguments of a fit's call, once it is sure that they still give that fit.
arguments_of <- function(fit, frame) {
  call <- attr(fit, "call")
  temporal <- inherits(fit, "sparsecov_temporal")
  if (inherits(fit, "sparsecov_latent") || !"data" %in% names(call)) {
    input_error("Only a fit of observations by sparsecov() or sparsecov_select_temporal() can be resampled. Pass the data frame.")
  }
  way_out <- "Pass the data frame that was fitted, with the same options."
  given <- tryCatch(lapply(as.list(call)[-1], eval, frame), error = function(e) {
    input_error(sprintf("A fit does not keep its rows, and its call cannot be run here (%s). %s", conditionMessage(e), way_out))
  })
  again <- suppressWarnings(do.call(if (temporal) sparsecov_select_temporal else sparsecov, given), classes = "sparsecov_warning")
  # Folds and subsamples are drawn afresh, so under those only the data are compared. A fit from
  # sparsecov 0.3 or earlier, which has no methods text, came from another default.
  random <- grepl("cross-validation|StARS", fit$summary)
  compared <- c("variables", if (!is.null(fit[["methods"]])) c("n", "mean", if (!random) c("precision", "coefficients")))
  same <- vapply(compared, function(name) isTRUE(all.equal(fit[[name]], again[[name]], tolerance = 1e-3)), NA)
  if (!all(same)) {
    input_error(paste("The fit's call now gives another fit, so its data or the version of sparsecov have changed.", way_out))
  }
  do.call(with_start, given[names(given) != "sparse"])
}

# Communities as Python takes them: by name where there are names.
for_python <- function(communities, variables) {
  named <- is.list(communities) || length(names(communities))
  if (named && length(variables)) as.list(by_name(communities, variables)) else communities
}
