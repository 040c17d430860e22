#' sparsecov: networks of partial correlations
#'
#' Give it a table, and it returns the network: which variables stay related when all the others are
#' held fixed. It checks the data, chooses the penalty, and proves by a duality gap how near the optimum
#' its answer is. The work is done in Python; run [sparsecov_install()] once.
#'
#' | to | call |
#' |---|---|
#' | estimate a network | [sparsecov()] |
#' | see which links can be relied on | [sparsecov_evidence()], [confint()][confint.sparsecov] |
#' | draw it | [plot()][plot.sparsecov], [autoplot()][sparsecov-autoplot] |
#' | describe its variables | [sparsecov_centrality()], [sparsecov_communities()], [sparsecov_bridge()] |
#' | see how stable it is | [sparsecov_bootstrap()], [sparsecov_stability()] |
#' | compare groups, or fit them together | [sparsecov_compare()], [sparsecov_select_joint()] |
#' | model a diary or a panel | [sparsecov_select_temporal()] |
#' | allow for hidden factors | [sparsecov_select_latent()] |
#' | plan a study | [sparsecov_sample_size()] |
#' | write it up | [sparsecov_methods_text()], [sparsecov_citation()], [sparsecov_report()] |
#' | try it on example data | [sparsecov_dataset()] |
#' | replace glasso or qgraph | [sparsecov_glasso()], [sparsecov_ebicglasso()] |
#'
#' `vignette("questionnaire", "sparsecov")` takes a survey from the file to the methods paragraph, and
#' `vignette("diary", "sparsecov")` does the same for repeated measures.
#'
#' @name sparsecov-package
#' @keywords internal
NULL
