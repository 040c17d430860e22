"""What R calls: through reticulate from the R package, or through rpy2 after `expose`."""
