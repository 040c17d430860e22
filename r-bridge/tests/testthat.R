library(testthat)
library(sparsecov)

test_check("sparsecov")
