#' Data for the examples
#'
#' The data sets that come with the Python side. The file `datasets/SOURCES.md` there has their
#' credits and terms.
#'
#' @param name One of:
#' * `"wellbeing"`: simulated answers of 800 people to nine items, with their age and site;
#' * `"marks"`: the marks of 88 students in five examinations (Mardia, Kent and Bibby, 1979);
#' * `"sachs"`: 11 signalling molecules in 7,466 cells (Sachs and others, 2005);
#' * `"sachs_graph"`: the 20 known links between those molecules;
#' * `"breast_cancer"`: thirty measurements of cell nuclei in 569 images (Wolberg and others).
#' @return A data frame.
#' @examplesIf sparsecov_available()
#' sparsecov(sparsecov_dataset("marks"))
#' @export
sparsecov_dataset <- function(name) {
  table <- python("dataset", list(name = name))
  table[is.na(table)] <- NA  # Python's missing value arrives as NaN
  table
}
