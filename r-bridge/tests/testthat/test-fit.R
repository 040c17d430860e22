skip_if_not(sparsecov_available(), "The Python side is not set up")

mle <- function(x) cov(x) * (nrow(x) - 1) / nrow(x)

test_that("with no penalty the fit is the sample covariance, with its names", {
  expect_equal(sparsecov(swiss, 0)$covariance, mle(swiss), tolerance = 1e-10)
  expect_equal(sparsecov(as.matrix(swiss), 0)$covariance, mle(swiss), tolerance = 1e-10)
  expect_equal(sparsecov(tibble::as_tibble(swiss), 0)$covariance, mle(swiss), tolerance = 1e-10)
  expect_equal(sparsecov(unname(as.matrix(swiss)), 0.1)$variables, paste0("V", 1:6))
  expect_equal(sparsecov(swiss[1], 0.1)$covariance, mle(swiss[1]))
})

test_that("EBIC on qgraph's grid gives qgraph's network", {
  x <- na.omit(psych::bfi[1:25])
  top <- max(abs(cor(x)[upper.tri(diag(25))]))
  fit <- sparsecov(x, "ebic", rhos = top * 0.01^(0:99 / 99))
  theirs <- suppressWarnings(qgraph::EBICglasso(cor(x), nrow(x)))
  expect_equal(nrow(fit$edges), 158)
  expect_lt(max(abs(fit$partial_correlation - theirs)), 1e-3)
  graph <- igraph::graph_from_adjacency_matrix(fit$partial_correlation, "undirected", weighted = TRUE)
  expect_equal(igraph::ecount(graph), 158)
  expect_length(qgraph::qgraph(fit$partial_correlation, DoNotPlot = TRUE)$Edgelist$weight, 158)
})

test_that("NA is missing in integer, logical and ordered columns, and labels are left out", {
  set.seed(1)
  x <- data.frame(
    count = sample(c(1:9, NA), 80, TRUE), yes = sample(c(TRUE, FALSE, NA), 80, TRUE),
    grade = factor(sample(c("low", "mid", "high", NA), 80, TRUE), c("low", "mid", "high"), ordered = TRUE),
    site = factor(sample(letters, 80, TRUE)), day = as.Date("2020-01-01") + 1:80, size = rnorm(80)
  )
  names(x)[6] <- "Gr\u00f6\u00dfe \u5927"
  fit <- suppressWarnings(sparsecov(x, 0))
  used <- data.matrix(x[c(1:3, 6)])
  expect_equal(cov2cor(fit$covariance), cor(used, use = "pairwise"), tolerance = 1e-10)
  expect_match(fit$notes, "'site'", all = FALSE)
  expect_match(fit$notes, "'day'", all = FALSE)
})

test_that("zeros count from 1, or go by name or by mask", {
  S <- cor(swiss)
  mask <- matrix(FALSE, 6, 6)
  mask[1, 4] <- TRUE
  ways <- list(rbind(c(1, 4)), c(1, 4), list(c("Fertility", "Education")), mask,
               data.frame(source = "Fertility", target = "Education"))
  expect_true(sparsecov_solve(S, 0.05)$precision[1, 4] != 0)
  for (zeros in ways) expect_identical(sparsecov_solve(S, 0.05, zeros = zeros)$precision[1, 4], 0)
  expect_error(sparsecov_solve(S, 0.05, zeros = c(0, 1)), "use 1 to 6")
})

test_that("constraints, solvers and criteria are reachable", {
  S <- cor(swiss)
  fit <- sparsecov_solve(S, 0.05, eig_bounds = c(0, 1.5), solver = "eadm", history = TRUE,
                         solver_options = list(gamma = 1.2), equal_edges = list(rbind(1:2, 3:4)))
  expect_equal(max(eigen(fit$precision)$values), 1.5, tolerance = 1e-6)
  expect_equal(fit$precision[1, 2], fit$precision[3, 4])
  expect_equal(nrow(fit$history), fit$n_iter)
  bounded <- sparsecov_solve(S, 0.4, cov_bounds = list(lower = NULL, upper = 1.2), start = fit)
  expect_equal(unname(diag(bounded$covariance)), rep(1.2, 6), tolerance = 1e-4)
  expect_equal(nrow(sparsecov(swiss, sparsecov_criterion("density", share = 0.2))$edges), 3)
  expect_true(sparsecov(swiss, sparsecov_criterion("cv", folds = rep_len(1:3, 47)))$converged)
  expect_equal(sparsecov(cov = S, n = 47, rho = "bic")$rho, sparsecov(swiss, "bic")$rho)
  expect_equal(sapply(sparsecov_path(swiss, c(0.1, 0.5)), `[[`, "rho"), c(0.5, 0.1))
  A <- Matrix::sparseMatrix(1, 2, x = 1, dims = c(1, 4))
  expect_equal(sparsecov_logdet(diag(2), A, 0.5)$X[1, 2], 0.5, tolerance = 1e-5)
})

test_that("set.seed makes cross-validation and the bootstrap repeatable", {
  seeded <- function(seed, f) {
    set.seed(seed)
    f()
  }
  for (f in list(function() sparsecov(swiss, "cv")$scores, function() sparsecov_bootstrap(swiss, 0.2, draws = 10))) {
    expect_identical(seeded(1, f), seeded(1, f))
    expect_false(identical(seeded(1, f), seeded(2, f)))
  }
})

test_that("Python's errors and warnings are R conditions without a traceback", {
  error <- expect_error(sparsecov(swiss, -1), class = "sparsecov_input_error")
  expect_identical(conditionMessage(error), "rho cannot be negative, but it is -1. Use 0 for no penalty.")
  expect_warning(sparsecov(iris, 0.1), "'Species'", class = "sparsecov_data_warning")
  expect_warning(sparsecov(mtcars, 0.01, max_iter = 1), class = "sparsecov_convergence_warning")
  expect_error(sparsecov(swiss, 0.1, toll = 1), "toll", class = "sparsecov_error")
})

test_that("a fit is plain data with the usual methods", {
  file <- tempfile()
  saveRDS(sparsecov(swiss, 0), file)
  fit <- readRDS(file)
  x <- scale(swiss, scale = FALSE)
  expected <- -0.5 * (47 * (6 * log(2 * pi) + log(det(mle(swiss)))) + sum(x %*% solve(mle(swiss)) * x))
  expect_equal(BIC(fit), -2 * expected + 21 * log(47))
  expect_equal(coef(fit), solve(mle(swiss)))
  expect_named(as.data.frame(fit), c("source", "target", "partial_correlation"))
  expect_output(print(fit), "6 variables, 15 edges")
  expect_output(print(summary(fit)), "Duality gap")
  expect_equal(nrow(sparsecov_inference(fit)), 15)
  expect_equal(l2_loss(fit, 2 * mle(swiss)), sqrt(6) / 12)
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(fit), fit)
  expect_s3_class(plot(sparsecov(swiss, 0.99)), "sparsecov")
  expect_s3_class(plot(sparsecov(swiss, "bic"), "criterion"), "sparsecov")
})

test_that("a large fit is sparse", {
  set.seed(1)
  x <- matrix(rnorm(40 * 2100), 40)
  fit <- sparsecov(x, 0.6)
  expect_s4_class(fit$precision, "sparseMatrix")
  expect_equal(nrow(fit$edges), (Matrix::nnzero(fit$precision) - 2100) / 2)
  expect_equal(as.matrix(sparsecov(swiss, 0.3, sparse = TRUE)$precision), sparsecov(swiss, 0.3)$precision)
})

test_that("nothing in base R is masked, and nothing is installed by name", {
  base <- unlist(lapply(c("base", "stats", "utils", "graphics", "methods"), getNamespaceExports))
  expect_length(intersect(getNamespaceExports("sparsecov"), base), 0)
  expect_error(sparsecov_install("sparsecov"), "never installed by name")
  expect_equal(requirement("https://example.org/a.git"), "git+https://example.org/a.git")
  expect_equal(requirement("git@example.org:a/b.git"), "git+ssh://git@example.org/a/b.git")
})

test_that("covariates, weights and ordinal columns go by name, position or value", {
  adjusted <- cor(resid(lm(as.matrix(iris[1:4]) ~ iris$Species)))
  for (given in list("Species", 5, iris[5])) {
    fit <- sparsecov(iris, 0, covariates = given)
    expect_equal(cov2cor(fit$covariance), adjusted, tolerance = 1e-8)
  }
  expect_equal(sparsecov(iris[1:4], 0, covariates = iris$Species)$covariance, fit$covariance)
  expect_named(fit$checks, c("check", "value", "passed", "advice"))
  weighted <- sparsecov(swiss, 0, row_weights = 1:47)$covariance
  expect_equal(weighted, cov.wt(swiss, 1:47, method = "ML")$cov, tolerance = 1e-8)
  cars <- mtcars[c("mpg", "wt", "gear")]
  expect_equal(sparsecov(cars, 0.1, ordinal = 3)$edges, sparsecov(cars, 0.1, ordinal = "gear")$edges)
  expect_equal(suppressWarnings(sparsecov(swiss, 0.1, lags = 1))$n, 45)
})
