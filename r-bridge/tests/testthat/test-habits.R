skip_if_not(sparsecov_available(), "The Python side is not set up")

set.seed(1)
x <- data.frame(a = rnorm(400), b = rnorm(400), c = rnorm(400), d = rnorm(400))
x <- transform(x, c = c + 0.5 * c(0, a[-400]) + 0.4 * b, d = d + 0.6 * b)
fit <- sparsecov(x)
temporal <- sparsecov_select_temporal(x)
times <- function(words, page) sum(gregexpr(sprintf("(%s)", words), page, fixed = TRUE)[[1]] > 0)

test_that("a comparison takes a title and names, and has one key", {
  test <- sparsecov_compare(x[1:200, ], x[201:400, ], 0.1, 9, labels = c("men", "women"))
  expect_match(test$summary, "men .*women")
  page <- drawn(plot(test, main = "Gender", groups = list(first = 1:2, second = 3:4)))
  for (words in c("Gender", "men less women", "positive", "second")) expect_equal(times(words, page), 1)
  expect_equal(times("old less young", drawn(plot(test, titles = c("old", "young")))), 1)
})

test_that("a picture takes labels, wordings and colours, and its layout can be used again", {
  page <- drawn(first <- plot(fit, labels = c(b = "bee"), wordings = c(b = "Often tired"), edge_labels = TRUE,
                              edge_colours = c("green", "red"), layout = "circle"))
  for (words in c("bee", "bee: Often tired", sprintf("%.2f", fit$edges$partial_correlation[1]))) expect_equal(times(words, page), 1)
  expect_match(page, "0.000 1.000 0.000 SCN", fixed = TRUE)
  expect_equal(sparsecov_layout(first)["b", ], c(x = 1, y = 0))
  expect_equal(network_geometry(temporal, layout = first)$places, sparsecov_layout(first))
  expect_error(plot(fit, groups = 1:4, colours = "red"), "one for each group")
})

test_that("an arrow's head ends just outside its target", {
  scene <- network_geometry(temporal)
  target <- scene$nodes[scene$nodes$variable == "c", ]
  distances <- Mod(complex(real = scene$heads$x, imaginary = scene$heads$y) - target$z)
  expect_equal(nrow(scene$heads), 3)
  expect_true(distances[1] > target$radius && distances[1] < target$radius + 0.05 && all(distances[-1] > distances[1]))
})

test_that("every result has a ggplot", {
  skip_if_not_installed("ggplot2")
  boot <- sparsecov_bootstrap(fit, draws = 10)
  results <- quietly(list(
    fit, sparsecov(x, 0.99), temporal, boot, sparsecov_differences(boot), sparsecov_centrality(fit), sparsecov_bridge(boot),
    sparsecov_evidence(temporal), sparsecov_inference(fit), sparsecov_path(x, c(0.3, 0.1)), sparsecov_neighbourhoods(x),
    sparsecov_select_latent(x, 0.1, 1), sparsecov_select_joint(x, rep(1:4, 100), 0.1, 0.1),
    sparsecov_stability(fit, draws = 20), sparsecov_sample_size(fit, n = c(50, 300), draws = 5)
  ))
  for (result in results) {
    expect_equal(times("Title", drawn(print(ggplot2::autoplot(result, main = "Title")))), 1)
    expect_equal(times("Title", drawn(plot(result, main = "Title"))), 1)
  }
  picture <- ggplot2::autoplot(fit)
  expect_equal(sparsecov_layout(picture), sparsecov_layout(fit))
  expect_equal(length(unique(ggplot2::layer_data(picture, 1)$group)), nrow(fit$edges))
})

test_that("a fit is resampled with its own options, unless its data have changed", {
  rows <- x
  own <- sparsecov(rows, "ebic", gamma = 0.1, correlation = "spearman")
  expect_equal(sparsecov_bootstrap(own, draws = 10, seed = 1),
               sparsecov_bootstrap(rows, "ebic", gamma = 0.1, correlation = "spearman", draws = 10, seed = 1))
  rows$a <- rev(rows$d)
  expect_error(sparsecov_stability(own), "have changed")
  rm(rows)
  expect_error(sparsecov_bootstrap(own), "cannot be run here")
})

test_that("lagged effects and bridges have intervals and CS coefficients", {
  boot <- sparsecov_bootstrap(temporal, draws = 10)
  expect_equal(subset(tidy(boot), lag == 1)$partial_correlation[1], temporal$temporal$partial_directed_correlation[1])
  expect_equal(times("a -> c", drawn(plot(boot))), 1)
  expect_equal(subset(tidy(sparsecov_centrality(boot)), measure == "out_strength")$value, sparsecov_centrality(temporal)$out_strength)
  halves <- list(1:2, 3:4)
  expect_equal(sparsecov_bridge(boot, halves)$value[1:4], sparsecov_bridge(temporal$contemporaneous, halves)$bridge_strength)
  stable <- quietly(sparsecov_stability(temporal, draws = 30, communities = halves))
  expect_true(all(stable$cs[c("bridge_strength", "in_strength", "out_strength")] > 0.25))
})

test_that("the stability picture's line is above 0.7 up to CS, and no further", {
  stable <- quietly(sparsecov_stability(swiss, "ebic", draws = 200, seed = 1))
  lines <- subset(stability_chart(stable, names(stable$cs))$data, !faint)
  expect_equal(as.vector(tapply(lines$x * (lines$y > 0.7), lines$series, max)), unname(stable$cs))
})

test_that("confint gives the partial correlations' intervals by pair", {
  tests <- subset(as.data.frame(sparsecov_inference(fit, 0.9)), source == "b" & target == "d")
  expected <- matrix(c(tests$partial_lower, tests$partial_upper), 1, dimnames = list("b -- d", c("5 %", "95 %")))
  expect_equal(confint(fit, "d -- b", 0.9), expected)
  expect_equal(dim(confint(fit)), c(6, 2))
  expect_gt(confint(temporal, "a -> c")[1], 0.2)
})

test_that("advice is in R", {
  expect_error(sparsecov(list(x, x)), 'missing = "em".*sparsecov_select_joint()', class = "sparsecov_input_error")
  expect_error(sparsecov(list(a = as.matrix(x), b = as.matrix(x))), "holds several", class = "sparsecov_input_error")
  expect_error(sparsecov(structure(list(), class = "mids")), "imputations", class = "sparsecov_input_error")
  expect_warning(common <- sparsecov(matrix(rnorm(9000), 300) + rnorm(300)), "sparsecov_select_latent()", fixed = TRUE)
  expect_false(any(grepl(" select_latent|covariates=", c(common$notes, common$summary, common$checks$advice))))
})

test_that("environment variables are put back", {
  expect_equal(with_variables(c(SPARSECOV_UNSET = "1"), Sys.getenv("SPARSECOV_UNSET")), "1")
  expect_equal(Sys.getenv("SPARSECOV_UNSET", NA), NA_character_)
})
