skip_if_not(sparsecov_available(), "The Python side is not set up")

test_that("verdicts serve each kind of fit, and its picture", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  fit <- quietly(sparsecov(swiss))
  found <- quietly(sparsecov_evidence(fit))
  expect_equal(found$verdict == "present", sparsecov_inference(fit, adjust = "fdr_bh")$p_adjusted <= 0.05)
  expect_output(print(found), "undecided")
  expect_length(quietly(doubtful(fit, TRUE)), sum(found$selected & found$verdict != "present"))
  strict <- quietly(sparsecov_evidence(fit, level = 1e-6))
  dashed <- quietly(networks_of(fit, evidence = 1e-6))$panels[[1]]$dashed
  expect_length(dashed, sum(strict$selected & strict$verdict != "present"))
  expect_gt(length(dashed), length(quietly(doubtful(fit, TRUE))))
  joint <- quietly(sparsecov_select_joint(iris, "Species"))
  expect_equal(unique(quietly(sparsecov_evidence(joint))$group), levels(iris$Species))
  temporal <- quietly(sparsecov_select_temporal(diff(log(EuStockMarkets)), lags = 2, detrend = TRUE))
  expect_equal(as.vector(table(quietly(sparsecov_evidence(temporal))$lag)), c(16, 16))
  expect_equal(nrow(sparsecov_inference(temporal)), 32)
  expect_match(sparsecov_methods_text(temporal), "linear trend")
  for (each in list(fit, joint, temporal)) expect_no_error(quietly(plot(each, evidence = 0.01)))
  expect_error(sparsecov_evidence(quietly(sparsecov_select_latent(swiss, 0.2, 1))), "must be the result")
})

test_that("the methods text names the options, and describes a shared fit once", {
  fit <- quietly(sparsecov(swiss, pilot = "regressions"))
  text <- sparsecov_methods_text(fit, quietly(sparsecov_evidence(fit)))
  expect_match(text, "47 observations.*Meinshausen.*Benjamini")
  expect_length(gregexpr("We estimated", text)[[1]], 1)
  waves <- quietly(sparsecov_select_temporal(iris[1:4], subject = rep(1:30, each = 5), means = "pooled"))
  expect_match(sparsecov_methods_text(waves), "cross-lagged panel network")
  fit$methods <- NULL
  expect_error(sparsecov_methods_text(fit), "does not record")
})

test_that("a plan comes from a fit or from its matrix alike", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  fit <- quietly(sparsecov(swiss))
  expect_warning(plan <- sparsecov_sample_size(fit, n = c(20, 900), draws = 10, seed = 1), "too hopeful")
  expect_equal(plan$n, 900)
  expect_equal(tidy(plan), sparsecov_sample_size(fit$partial_correlation, n = c(20, 900), draws = 10, seed = 1)$table)
  expect_output(print(plot(plan)), "With 900 rows")
})

test_that("new rows are filled and scored, and a factor is read as it was fitted", {
  rows <- transform(airquality[1:5], Month = ordered(month.abb[Month], month.abb[5:9]))
  fit <- quietly(sparsecov(rows))
  expect_equal(predict(fit, rows), predict(fit, transform(rows, Month = as.integer(Month))))
  filled <- sparsecov_impute(fit, rows)
  expect_equal(filled$Ozone, ifelse(is.na(rows$Ozone), predict(fit, rows)[, "Ozone"], rows$Ozone))
  expect_identical(filled$Month, rows$Month)
  for (each in list(quietly(sparsecov(swiss, 0.1)), quietly(sparsecov_path(swiss, 0.1))[[1]])) {
    expect_equal(sum(sparsecov_score_samples(each, swiss)), as.numeric(logLik(each)))
  }
})

test_that("the example data arrive whole, with their missing answers", {
  people <- sparsecov_dataset("wellbeing")
  expect_equal(dim(people), c(800, 11))
  expect_setequal(people$site, c("clinic", "community"))
  expect_true(anyNA(people$tired) && !any(is.nan(people$tired)))
  expect_error(sparsecov_dataset("iris"), "wellbeing", class = "sparsecov_error")
})
