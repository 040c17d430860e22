skip_if_not(sparsecov_available(), "The Python side is not set up")

bfi <- psych::bfi[complete.cases(psych::bfi[1:25]), ]

test_that("a fit with hidden factors has the objective of its matrices", {
  S <- cor(mtcars)
  fit <- sparsecov_solve_latent(S, 0.1, 0.3, zeros = rbind(c(1, 6)))
  X <- fit$sparse
  value <- sum(S * fit$precision) - log(det(fit$precision)) + 0.1 * sum(abs(X - diag(diag(X))))
  expect_equal(fit$objective, value + 0.3 * sum(diag(fit$low_rank)))
  expect_equal(solve(X) + tcrossprod(fit$loadings), fit$covariance)
  expect_equal(X["mpg", "wt"], 0)
  expect_lt(sparsecov_solve_latent(S, 0.1, 0.3, zeros = rbind(c(1, 6)), start = fit)$n_iter, fit$n_iter)
  expect_equal(sparsecov_select_latent(bfi[1:25], rank = 5)$rank, 5)
  expect_equal(dim(sparsecov_solve_latent(S, 0.1, 100)$loadings), c(11, 0))
  expect_match(drawn(plot(fit)), "loadings")
})

test_that("groups come as a column, a list or an array", {
  parts <- split(iris[1:4], iris$Species)
  fit <- sparsecov_select_joint(iris, "Species", 0.1, 0.05)
  expect_named(fit$edges, c("source", "target", levels(iris$Species), "shared"))
  expect_equal(sparsecov_select_joint(parts, rho = 0.1, rho_joint = 0.05)$edges, fit$edges)
  expect_equal(sparsecov_select_joint(iris[1:4], iris$Species, 0.1, 0.05)$edges, fit$edges)
  expect_equal(sparsecov_solve_joint(lapply(parts, cor), 0.1, 0.05, "fused")$objective, fit$objective)
  expect_equal(sparsecov_solve_joint(simplify2array(lapply(parts, cor)), 0.1, 0.05, "fused")$objective, fit$objective)
  expect_match(drawn(plot(fit)), "virginica")
})

test_that("communities, bridges and predictability", {
  fit <- sparsecov(bfi[1:25], "ebic")
  traits <- substr(fit$variables, 1, 1)
  expect_equal(sum(table(sparsecov_communities(fit), traits) == 5), 5)
  across <- abs(fit$partial_correlation) * outer(traits, traits, "!=")
  expect_equal(sparsecov_bridge(fit, split(fit$variables, traits))$bridge_strength, unname(rowSums(across)))
  expect_equal(sparsecov_predictability(sparsecov(swiss, 0))[[1]], summary(lm(Fertility ~ ., swiss))$r.squared)
  expect_equal(sparsecov_predictability(sparsecov(swiss, 0.1, sparse = TRUE)), sparsecov_predictability(sparsecov(swiss, 0.1)))
  expect_match(drawn(plot(fit, groups = traits, predictability = TRUE)), "N5")
})

test_that("the resampling functions follow set.seed, and draw", {
  x <- bfi[1:600, 1:8]
  set.seed(1)
  first <- sparsecov_stability(x, "ebic", draws = 200)
  set.seed(1)
  expect_equal(sparsecov_stability(x, "ebic", draws = 200)$correlations, first$correlations)
  expect_match(drawn(plot(first)), "strength")
  boot <- sparsecov_bootstrap(x, "ebic", draws = 50)
  central <- sparsecov_centrality(boot)
  expect_equal(central$value[central$measure == "strength"], sparsecov_centrality(first$fit)$strength)
  expect_equal(nrow(sparsecov_differences(boot, "strength")), 28)
  expect_match(drawn({plot(boot); plot(boot, "strength"); plot(boot, differences = TRUE)}), "dark pairs")
  test <- sparsecov_compare(x, transform(x, A2 = -A2), "ebic", permutations = 19)
  expect_equal(test$p_max, 0.05)
  expect_match(drawn(plot(test)), "a less b")
  sparsecov_report(bfi[1:300, c(1:5, 26)], file <- tempfile(), "ebic", group = "gender", draws = 0, permutations = 9)
  expect_match(paste(readLines(file, warn = FALSE), collapse = ""), "1 against 2")
})

test_that("the default's settings, subjects, times and compositions reach Python", {
    expect_equal(sparsecov(swiss)$method, "thresholded adaptive graphical lasso")
  expect_lt(nrow(sparsecov(swiss, threshold = 3)$edges), nrow(sparsecov(swiss)$edges))
  set.seed(1)
  x <- apply(matrix(rnorm(3600), 300), 2, stats::filter, 0.9, "recursive")
  quietly <- function(...) suppressWarnings(sparsecov(...))
  expect_gt(nrow(quietly(x)$edges), 10)
  expect_equal(nrow(quietly(ts(x))$edges), 0)
  diary <- data.frame(x[, 1:4], who = rep(letters[1:10], each = 30), day = as.Date("2024-01-01") + 0:29)
  fit <- quietly(diary[sample(300), ], 0.05, subject = "who", time = "day", lags = 1)
  expect_equal(fit$n, 300 - 10 - 9 - 1)
  expect_equal(fit$precision, quietly(diary[1:5], 0.05, subject = 5, lags = 1)$precision, tolerance = 1e-4)
  expect_match(quietly(exp(x / 5), clr_parts = list(1:4, 5:9))$summary, "4 and 5 parts")
})
