# The text of the PDF that the code draws.
drawn <- function(code) {
  pdf(file <- tempfile(), compress = FALSE, useKerning = FALSE)
  force(code)
  dev.off()
  paste(iconv(readLines(file, warn = FALSE), "latin1", "UTF-8"), collapse = "")
}

quietly <- function(x) suppressWarnings(x, classes = "sparsecov_data_warning")
