skip_if_not(sparsecov_available(), "The Python side is not set up")

series <- function(n = 400) {
  set.seed(1)
  x <- data.frame(a = rnorm(n), b = rnorm(n), c = rnorm(n), d = rnorm(n))
  x$c <- x$c + 0.5 * c(0, x$a[-n])
  x$d <- x$d + 0.6 * x$b
  x
}

test_that("the quick routes agree with the general one", {
  S <- cor(mtcars)
  for (options in list(list(0.1), list(0.2, penalize.diagonal = FALSE), list(seq(0.1, 0.3, length = 11)),
                       list(0.1, zero = rbind(c(1, 6), c(3, 2)), nobs = 32))) {
    quick <- do.call(sparsecov_glasso, c(list(S), options, thr = 1e-6))
    general <- do.call(sparsecov_glasso, c(list(S), options, thr = 1e-6, maxit = 24))
    expect_equal(quick[1:5], general[1:5], tolerance = 1e-5)
    expect_lt(quick$del, 11e-12)
  }
  expect_equal(sparsecov_ebicglasso(cov(swiss), 47), sparsecov_ebicglasso(cov(swiss), 47, tol = 1e-9), tolerance = 1e-3)
  expect_error(sparsecov_glasso(replace(S, 2, NA), 0.1), "missing")
  expect_error(sparsecov_glasso(replace(S, 2, 0), 0.1), "symmetric")
  expect_error(sparsecov_glasso(S, -0.1), "negative")
  expect_error(sparsecov_ebicglasso(S, 32, gamma = -1), "gamma")
})

test_that("a temporal fit finds the lagged effect, and is drawn and resampled", {
  x <- series()
  fit <- sparsecov_select_temporal(x)
  expect_equal(unlist(fit$temporal[1, 1:2]), c(source = "a", target = "c"))
  expect_equal(coef(fit)["c", "a"], unname(coef(lm(scale(x$c)[-1] ~ scale(x$a)[-400]))[2]), tolerance = 0.05)
  expect_equal(unlist(fit$contemporaneous$edges[1, 1:2]), c(source = "b", target = "d"))
  expect_null(fit$between)
  expect_match(drawn(plot(fit)), "partial directed correlation")
  expect_equal(attr(sparsecov_bootstrap(fit, draws = 10), "temporal")$frequency[1], 1)
  panel <- cbind(x, id = rep(1:20, each = 20), day = rep(1:4, each = 5), beep = 1:5)
  two <- sparsecov_select_temporal(panel, "ebic", gamma = 0.25, subject = "id", time = c("day", "beep"), lags = 2)
  expect_equal(c(dim(coef(two)), two$between$n), c(4, 8, 20))
})

test_that("every result prints briefly, and has a summary and a table", {
  x <- psych::bfi[complete.cases(psych::bfi), ][1:400, 1:15]
  fit <- sparsecov(x, 0.1)
  boot <- sparsecov_bootstrap(x, 0.1, draws = 10)
  joint <- sparsecov_select_joint(list(a = x[1:200, ], b = x[201:400, ]), rho = 0.1, rho_joint = 0.05)
  results <- list(
    fit, boot, joint, sparsecov_inference(fit), sparsecov_differences(boot), sparsecov_centrality(fit),
    sparsecov_centrality(boot), sparsecov_bridge(fit), sparsecov_path(x, c(0.3, 0.1)),
    sparsecov_stability(x, 0.1, draws = 200), sparsecov_neighbourhoods(x), sparsecov_select_latent(x, 0.1, 1),
    sparsecov_compare(x[1:200, ], x[201:400, ], 0.1, 9, communities = rep(1:3, each = 5)),
    sparsecov_select_temporal(series())
  )
  for (result in results) {
    lines <- capture.output(print(result))
    expect_lt(length(lines), 90)
    expect_false(any(grepl("^0 ", lines)))
    expect_false(any(grepl("Length +Class", capture.output(print(summary(result))))))
    expect_identical(class(as.data.frame(result)), "data.frame")
    expect_gt(nrow(generics::tidy(result)), 0)
  }
  expect_equal(nrow(as.data.frame(results[[4]])), choose(15, 2))
  expect_true("bridge_strength" %in% results[[13]]$centrality$measure)
  expect_equal(coef(joint)$b, joint$fits$b$precision)
  expect_equal(rownames(sparsecov_communities(boot)$variables), names(x))
  expect_match(sparsecov_citation(fit, boot), "Epskamp")
  expect_match(sparsecov_citation(results[[4]], format = "bibtex"), "jankova2015")
  expect_match(citation("sparsecov")$title, "sparsecov")
})

test_that("a picture has a key, and takes a minimum and a layout", {
  fit <- sparsecov(swiss, 0.1)
  page <- drawn(plot(fit, groups = c("x", "x", "y", "y", "z", "z"), layout = "circle"))
  for (words in c("(positive)", "(negative)", "(Fertility)", "(z)")) expect_match(page, words, fixed = TRUE)
  expect_match(drawn(plot(fit, minimum = 0.99, layout = cbind(1:6, (1:6)^2))), "widest 0.00")
  expect_error(plot(fit, layout = "tree"), "layout must be")
  expect_match(drawn(plot(sparsecov_centrality(fit), top = 3)), "the top 3 of 6 by strength")
  graph <- igraph::graph_from_data_frame(fit$edges, FALSE, fit$variables)
  expect_equal(igraph::E(graph)$partial_correlation, fit$edges$partial_correlation)
})

test_that("the habits of other packages get advice", {
  fit <- sparsecov(swiss, 0.1)
  expect_error(sparsecov_compare(fit, fit), "Pass the data frame", class = "sparsecov_input_error")
  expect_error(sparsecov_bootstrap(swiss, nBoots = 10), "Pass draws", class = "sparsecov_input_error")
  expect_error(sparsecov_compare(swiss, swiss, it = 10), "Pass permutations")
  expect_error(sparsecov(swiss, corelation = "npn"), "Pass correlation")
})

test_that("the Python side comes from where remotes found this package", {
  origin <- function(...) sparsecov:::own_origin(list(RemoteSha = "abc", ...))
  expect_equal(origin(RemoteType = "xgit", RemoteUrl = "https://example.org/s.git"), "git+https://example.org/s.git@abc")
  expect_equal(origin(RemoteType = "github", RemoteHost = "api.example.org", RemoteUsername = "u", RemoteRepo = "s"),
               "git+https://example.org/u/s@abc")
  expect_null(origin(RemoteType = "local", RemoteUrl = "r-bridge"))
  expect_equal(sparsecov:::with_readers(origin(RemoteUrl = "file:///a/s")), "sparsecov[files] @ git+file://localhost/a/s@abc")
})
