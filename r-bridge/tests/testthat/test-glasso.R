skip_if_not(sparsecov_available(), "The Python side is not set up")

set.seed(1)
s <- var(matrix(rnorm(400), 50))

test_that("the stand-ins have glasso's arguments", {
  expect_equal(formals(sparsecov_glasso), formals(glasso::glasso))
  expect_equal(formals(sparsecov_glassopath), formals(glasso::glassopath))
})

test_that("sparsecov_glasso returns what glasso does", {
  first <- glasso::glasso(s, 0.2)
  cases <- list(
    list(0.1), list(0.1, nobs = 50), list(0.1, nobs = 50, penalize.diagonal = FALSE),
    list(1:8 / 50), list(outer(1:8, 1:8, "+") / 100), list(0.02, zero = rbind(c(1, 3), c(4, 2))),
    list(0, zero = c(1, 2), nobs = 50), list(0.1, start = "warm", w.init = first$w, wi.init = first$wi)
  )
  for (case in cases) {
    arguments <- c(list(s), case, thr = 1e-10)
    ours <- do.call(sparsecov_glasso, arguments)
    theirs <- suppressWarnings(do.call(glasso::glasso, arguments))
    expect_named(ours, names(theirs))
    same <- c("w", "wi", "loglik", "errflag", "approx")
    expect_equal(ours[same], theirs[same], tolerance = 1e-6)
  }
})

test_that("sparsecov_glassopath returns what glassopath does", {
  for (rholist in list(NULL, c(0.3, 0.05, 0.1))) {
    expect_equal(sparsecov_glassopath(s, rholist, thr = 1e-10, trace = 0),
                 glasso::glassopath(s, rholist, thr = 1e-10, trace = 0), tolerance = 1e-6)
  }
})

test_that("no argument is ignored", {
  expect_error(sparsecov_glasso(s, 0.1, start = "warm"), "w.init")
  expect_warning(sparsecov_glasso(s, 0.01, maxit = 1), "max_iter")
  expect_output(sparsecov_glasso(s, 0.1, trace = TRUE), "gap")
  expect_output(sparsecov_glassopath(s, 0.1), "rho = 0.1")
})

test_that("approx = TRUE gives glasso's regressions", {
  s <- unname(2 * cor(swiss))
  for (options in list(list(0.1), list(0.3, penalize.diagonal = FALSE), list(1:6 / 20, zero = c(1, 4)))) {
    theirs <- suppressWarnings(do.call(glasso::glasso, c(list(s), options, approx = TRUE, thr = 1e-10)))
    expect_equal(do.call(sparsecov_glasso, c(list(s), options, approx = TRUE))$wi, theirs$wi, tolerance = 1e-6)
  }
  expect_equal(sparsecov_glassopath(s, 1:2 / 5, approx = TRUE, trace = 0)$wi,
               glasso::glassopath(s, 1:2 / 5, thr = 1e-10, approx = TRUE, trace = 0)$wi, tolerance = 1e-6)
})
