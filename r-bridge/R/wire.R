# Values cross to Python and back as lists, strings and raw bytes, which every version of
# reticulate converts exactly. sparsecov/_from_r/wire.py is the other end.

encode <- function(x) {
  if (is.null(x)) return(NULL)
  if (inherits(x, "dgCMatrix") && nrow(x) > ncol(x) && prod(dim(x)) >= 2^25) {
    slots <- lapply(list(i = x@i, p = x@p, x = x@x, dim = dim(x)), encode_vector)
    return(c(list(.type = "tall", names = strings(colnames(x))), slots))
  }
  if (inherits(x, "Matrix")) x <- as.matrix(x)
  if (inherits(x, "Date") || inherits(x, "POSIXt")) {
    return(list(.type = "dates", seconds = encode_vector(seconds(x)), offset = utc_offset(x)))
  }
  if (is.data.frame(x)) return(encode_frame(x))
  if (is.raw(x)) return(list(.type = "raw", data = x))
  if (is.list(x)) return(lapply(unclass(x), encode))
  if (length(x) == 1 && is.null(dim(x)) && !is.object(x) && !is.complex(x) && is.atomic(x)) {
    if (is.na(x)) return(NaN)
    return(if (is.character(x)) enc2utf8(unname(x)) else as.vector(x))
  }
  encode_vector(x)
}

# Times at one hour of the day count as dates, so that summer time makes no gap.
seconds <- function(x) {
  if (inherits(x, "POSIXt") && length(unique(format(x[!is.na(x)], "%T"))) == 1) x <- as.Date(format(x, "%F"))
  if (inherits(x, "Date")) 86400 * as.numeric(x) else as.numeric(as.POSIXct(x))
}

# The seconds by which the local clock is usually ahead of UTC, which give the hour and the weekday.
utc_offset <- function(x) {
  x <- x[!is.na(x)]
  if (!inherits(x, "POSIXt") || length(unique(format(x, "%T"))) <= 1) return(0)
  local <- as.numeric(as.POSIXct(format(x, "%F %T"), tz = "UTC"))
  round(stats::median(local - as.numeric(as.POSIXct(x))) / 60) * 60
}

encode_vector <- function(x) {
  if (is.factor(x)) {
    x <- factor(x, levels = levels(x)[!is.na(levels(x))])
    return(list(.type = "factor", codes = encode_vector(as.integer(x)),
                levels = strings(levels(x)), ordered = is.ordered(x)))
  }
  # The methods of a class may not be loaded, and haven's refuse what follows.
  integer64 <- inherits(x, "integer64")
  x <- unclass(x)
  codes <- lapply(attributes(x)[intersect(c("na_values", "na_range"), names(attributes(x)))], encode)
  shape <- list(dim = as.list(if (is.null(dim(x))) length(x) else dim(x)),
                rows = strings(rownames(x)), names = if (is.matrix(x)) strings(colnames(x)),
                ts = !is.null(attr(x, "tsp")))
  if (is.character(x)) return(c(list(.type = "text", data = strings(x)), shape))
  if (!typeof(x) %in% c("double", "integer", "logical")) {
    input_error(sprintf("Values of type '%s' cannot be used. Pass real numbers.", typeof(x)))
  }
  c(list(.type = "numbers", data = writeBin(as.double(x), raw(), endian = "little"),
         logical = is.logical(x), integer64 = integer64), codes, shape)
}

encode_frame <- function(x) {
  columns <- Map(function(column, name) {
    if (inherits(column, c("Date", "POSIXt"))) return(encode(column))
    if (is.list(column) || NCOL(unclass(column)) != 1) {
      input_error(sprintf("Column '%s' is a list or a matrix. Flatten it or leave it out.", name))
    }
    attr(column, "dim") <- NULL  # scale() leaves one-column matrices behind
    labels <- attr(column, "labels", exact = TRUE)  # haven's
    if (!is.numeric(labels) || is.null(names(labels))) return(encode_vector(column))
    labels <- list(codes = encode_vector(unname(labels)), words = strings(names(labels)))
    c(encode_vector(column), list(labels = labels))
  }, unclass(x), names(x))
  named <- is.character(attr(x, "row.names"))
  list(.type = "frame", names = strings(names(x)), columns = unname(columns),
       rows = if (named) strings(rownames(x)),
       groups = if (inherits(x, "grouped_df")) strings(names(attr(x, "groups"))))
}

strings <- function(x) {
  out <- as.list(enc2utf8(as.character(x)))
  out[is.na(x)] <- list(NULL)
  out
}

decode <- function(x) {
  if (!is.list(x)) return(x)
  if (is.null(x[[".type"]])) return(lapply(x, decode))
  switch(x[[".type"]],
    text = as.character(unlist(x$data)),
    numbers = {
      values <- readBin(x$data, "double", prod(x$dim), endian = "little")
      storage.mode(values) <- x$mode
      if (length(x$dim) > 1) dim(values) <- x$dim
      values
    },
    frame = list2DF(stats::setNames(lapply(x$columns, decode), x$names)),
    sparse = {
      diagonal <- decode(x$diagonal)
      kept <- which(diagonal != 0)
      Matrix::sparseMatrix(
        i = c(kept, decode(x$rows) + 1L), j = c(kept, decode(x$cols) + 1L),
        x = c(diagonal[kept], decode(x$values)), dims = rep(length(diagonal), 2), symmetric = TRUE
      )
    }
  )
}
