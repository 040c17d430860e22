skip_if_not(sparsecov_available(), "The Python side is not set up")

bfi <- na.omit(psych::bfi[1:25])

test_that("SPSS's user-missing values are missing, with or without haven's methods", {
  set.seed(1)
  clean <- as.data.frame(matrix(sample(5, 900, TRUE), 300))
  clean[1:30, 1:2] <- NA
  coded <- replace(clean, is.na(clean), 99)
  coded$V1 <- haven::labelled_spss(coded$V1, c(refused = 99), na_values = 99)
  coded$V2 <- haven::labelled_spss(coded$V2, na_range = c(90, Inf))
  coded$V3 <- haven::labelled(coded$V3, c(never = 1))
  haven::write_sav(coded, file <- tempfile(fileext = ".sav"))
  bare <- coded
  class(bare$V1) <- class(bare$V2) <- "of_a_package_that_is_not_loaded"
  fit <- function(x) suppressWarnings(sparsecov(x, 0))$precision
  for (x in list(coded, bare, haven::read_sav(file), haven::read_sav(file, user_na = TRUE))) {
    expect_equal(fit(x), fit(clean))
  }
})

test_that("integer64 columns are their numbers, and grouping columns are no nodes", {
  plain <- transform(mtcars[1:4], hp = replace(hp, 3, NA))
  big <- transform(plain, hp = bit64::as.integer64(hp))
  expect_equal(suppressWarnings(sparsecov(big, 0)$precision), suppressWarnings(sparsecov(plain, 0)$precision))
  grouped <- structure(mtcars[1:4], class = c("grouped_df", "tbl_df", "tbl", "data.frame"),
                       groups = data.frame(cyl = c(4, 6, 8), .rows = 1:3))
  expect_warning(fit <- sparsecov(grouped, 0.1), "cyl")
  expect_equal(fit$variables, c("mpg", "disp", "hp"))
})

test_that("sparsecov_ebicglasso gives what qgraph gives", {
  S <- cor(bfi[1:400, 1:12])
  free <- replace(matrix(TRUE, 12, 12), c(2, 13), FALSE)
  for (options in list(
    list(), list(gamma = 0), list(threshold = TRUE), list(nlambda = 20, lambda.min.ratio = 0.1),
    list(refit = TRUE), list(penalize.diagonal = TRUE), list(penalizeMatrix = free)
  )) {
    theirs <- suppressMessages(suppressWarnings(do.call(qgraph::EBICglasso, c(list(S, 400), options))))
    ours <- do.call(sparsecov_ebicglasso, c(list(S, 400), options))
    expect_equal(dimnames(ours), dimnames(theirs))
    expect_lt(max(abs(ours - theirs)), 1e-3)
  }
  theirs <- suppressWarnings(qgraph::EBICglasso(S, 399.5, nlambda = 10, returnAllResults = TRUE))
  ours <- sparsecov_ebicglasso(S, 399.5, nlambda = 10, returnAllResults = TRUE)
  expect_equal(ours, theirs, tolerance = 1e-3)
  expect_error(sparsecov_ebicglasso(rbind(c(1, .9, -.9), c(.9, 1, .9), c(-.9, .9, 1)), 50), "checkPD")
})

test_that("sparsecov_network keeps a constant column, quietly", {
  x <- cbind(swiss[1:2], same = 1, swiss[3:6])
  expect_silent(found <- sparsecov_network(x, "ebic", gamma = 0.25, verbose = FALSE))
  expect_equal(found$graph[-3, -3], sparsecov(swiss, "ebic", gamma = 0.25)$partial_correlation)
  expect_equal(unname(found$graph["same", ]), numeric(7))
})

test_that("sparsecov_glasso takes what glasso takes", {
  s <- cor(swiss)
  usual <- sparsecov_glasso(s, 0.1, zero = c(1, 2))$wi
  expect_equal(sparsecov_glasso(s, matrix(0.1), zero = rbind(c(1, 2), c(3, 3)))$wi, usual)
  expect_equal(sparsecov_glasso(s, 0.1, zero = c(1, 2), start = "cold", w.init = s * 0, wi.init = s * 0)$wi, usual)
})

test_that("qgraph's habits work, or are told what to do", {
  expect_error(sparsecov(cor(swiss), nrow(swiss)), "cov = S, n = 47")
  expect_equal(sparsecov(bfi, "ebic", gamma = 0.25)$rho, sparsecov(bfi, sparsecov_criterion("ebic", gamma = 0.25))$rho)
  expect_error(sparsecov(swiss, "bic", gamma = 0.25), "ebic")
})

test_that("the usual methods work", {
  fit <- sparsecov(swiss, 0)
  expect_equal(predict(fit, swiss)[, "Fertility"], fitted(lm(Fertility ~ ., swiss)))
  gappy <- replace(swiss, cbind(1, 2), NA)
  expect_equal(predict(fit, gappy)[1, "Fertility"], fitted(lm(Fertility ~ ., swiss[-2]))[[1]])
  expect_equal(predict(fit, gappy)[1, 2], fitted(lm(Agriculture ~ ., swiss))[[1]])
  expect_equal(update(fit, rho = 0.3)$precision, sparsecov(swiss, 0.3)$precision)
  expect_equal(generics::tidy(fit), fit$edges)
  expect_equal(generics::glance(fit)$BIC, BIC(fit))
  theirs <- qgraph::centrality(fit$partial_correlation)
  expect_equal(sparsecov_centrality(fit)$betweenness, unname(theirs$Betweenness) / 2)
  expect_equal(sparsecov_centrality(fit)$closeness, unname(theirs$Closeness) * 5)
  pdf(file <- tempfile(), compress = FALSE, useKerning = FALSE)
  plot(fit, labels = paste0("node", 1:6), xlab = "below")
  plot(sparsecov(swiss, "bic"), "criterion", xlab = "penalty")
  plot(sparsecov_path(swiss), main = "whole path")
  dev.off()
  drawn <- readLines(file, warn = FALSE)
  for (text in c("node6", "below", "penalty", "whole path")) expect_true(any(grepl(text, drawn, useBytes = TRUE)))
})

test_that("the package holds its wheel, and finds the launcher's Pythons", {
  expect_match(own_wheel(), "sparsecov-.*whl")
  skip_on_os("windows")
  dir.create(folder <- tempfile())
  writeLines(c("#!/bin/sh", "printf '%s\\n' ' -V:3.13 *   C:\\Program Files\\Python313\\python.exe'"), file.path(folder, "py"))
  Sys.chmod(file.path(folder, "py"))
  old <- Sys.getenv("PATH")
  on.exit(Sys.setenv(PATH = old))
  Sys.setenv(PATH = paste(folder, old, sep = ":"))
  expect_equal(from_launcher(), "C:\\Program Files\\Python313\\python.exe")
})
