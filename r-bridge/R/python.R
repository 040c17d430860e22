state <- new.env(parent = emptyenv())

condition <- function(message, class) {
  structure(list(message = message, call = NULL), class = c(class, "condition"))
}

input_error <- function(message) {
  stop(condition(message, c("sparsecov_input_error", "sparsecov_error", "error")))
}

default_environment <- function() {
  file.path(tools::R_user_dir("sparsecov", "data"), "python")
}

interpreter <- function(environment) {
  file.path(environment, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

# Older reticulate starts a virtual environment of Debian's Python without reading its .pth
# files, and so without the packages that `pip install -e` put there.
read_path_files <- function() {
  folders <- unlist(reticulate::import("sys")$path)
  for (folder in folders[basename(folders) == "site-packages"]) {
    reticulate::import("site")$addsitedir(folder)
  }
}

# RETICULATE_PYTHON, or a Python that is running, comes first; then our environment; then one nearby
# that has sparsecov. Left to itself, reticulate would take any .venv or VIRTUAL_ENV before ours.
choose_python <- function(offer) {
  if (nzchar(Sys.getenv("RETICULATE_PYTHON")) || reticulate::py_available()) return(invisible())
  ours <- interpreter(default_environment())
  if (!file.exists(ours)) {
    nearby <- c(Sys.getenv(c("VIRTUAL_ENV", "RETICULATE_PYTHON_ENV")), ".venv", "venv",
                file.path(reticulate::virtualenv_root(), "r-reticulate"))
    has_it <- vapply(nearby, function(folder) {
      packages <- file.path(folder, c("lib/python*", "Lib"), "site-packages", "sparsecov-*")
      nzchar(folder) && length(Sys.glob(packages)) > 0
    }, NA)
    if (any(has_it)) {
      ours <- interpreter(normalizePath(nearby[has_it][1]))
    } else if (offer && length(own_wheel()) && "py_require" %in% getNamespaceExports("reticulate")) {
      # reticulate then builds and caches an environment by itself, unless told to use another.
      getExportedValue("reticulate", "py_require")(own_wheel(), python_version = ">=3.11")
      state$managed <- TRUE
    } else if (offer && length(c(own_wheel(), own_origin())) && agrees()) {
      sparsecov_install()
    }
  }
  # If the user has required another Python, reticulate warns before it changes anything. That one stays.
  if (file.exists(ours)) tryCatch(reticulate::use_python(ours, required = TRUE), warning = function(w) NULL)
}

# Runs the code with these environment variables, and then puts back what was there.
with_variables <- function(variables, code) {
  old <- Sys.getenv(names(variables), NA, names = TRUE)
  on.exit(for (name in names(variables)) {
    if (is.na(old[[name]])) Sys.unsetenv(name) else do.call(Sys.setenv, as.list(old[name]))
  })
  do.call(Sys.setenv, as.list(variables))
  code
}

# Starts Python. reticulate may download one only if we have asked it for ours.
start_python <- function() {
  managed <- Sys.getenv("RETICULATE_USE_MANAGED_VENV", "yes")
  with_variables(
    c(RETICULATE_USE_MANAGED_VENV = if (isTRUE(state$managed)) managed else "no", RETICULATE_MINICONDA_ENABLED = "FALSE"),
    reticulate::import("importlib.util")
  )
}

agrees <- function() {
  if (!interactive() || isTRUE(state$declined)) return(FALSE)
  question <- sprintf("sparsecov needs its Python side. Install it in %s?", default_environment())
  state$declined <- !isTRUE(utils::askYesNo(question))
  !state$declined
}

# A module of sparsecov/_from_r.
python_side <- function(module = "wire", offer = TRUE) {
  if (!is.null(state[[module]])) return(state[[module]])
  state[[module]] <- tryCatch(
    suppressWarnings({
      choose_python(offer)
      if (is.null(start_python()$find_spec("sparsecov"))) read_path_files()
      reticulate::import("sparsecov._from_r")$start(module)
    }),
    error = function(e) {
      stop(condition(setup_advice(e), c("sparsecov_setup_error", "sparsecov_error", "error")))
    }
  )
}

setup_advice <- function(error) {
  named <- Sys.getenv("RETICULATE_PYTHON")
  used <- if (reticulate::py_available()) reticulate::py_config()$python else named
  ours <- interpreter(default_environment())
  advice <- if (!file.exists(ours) || identical(used, ours)) {
    "Run sparsecov_install() and restart R."
  } else {
    sprintf("It is installed for %s. Restart R, and call sparsecov before other Python code.", ours)
  }
  paste0(
    "The Python side of sparsecov is not set up", if (nzchar(used)) paste(" in", used), ". ", advice,
    if (nzchar(named)) " RETICULATE_PYTHON chose this Python: unset it, or name one that has sparsecov.",
    " (", strsplit(conditionMessage(error), "\n")[[1]][1], ")"
  )
}

# Calls a Python function, and raises what it raised as R conditions.
python <- function(name, arguments) {
  if (any(!nzchar(names(arguments))) || anyDuplicated(names(arguments))) {
    input_error("Name each option, once: for example, tol = 1e-10.")
  }
  for (table in intersect(c("data", "a", "b"), names(arguments))) {
    if (inherits(arguments[[table]], c("sparsecov", "sparsecov_joint", "sparsecov_temporal", "bootnetResult"))) {
      input_error(sprintf(paste(
        "%s is a fitted network, but this needs the rows, which a fit does not keep. Pass the data",
        "frame that was fitted, with the same options."
      ), table))
    }
    if (inherits(arguments[[table]], c("mids", "amelia", "mild"))) {
      input_error(sprintf(paste(
        "%s holds several imputations, but a network is fitted to one table. Pass the incomplete",
        "table, and missing = \"em\"."
      ), table))
    }
  }
  encoded <- encode(arguments)
  reply <- python_side()$call(name, encoded)
  if (identical(reply$error$kind, "readers") && added_readers()) reply <- python_side()$call(name, encoded)
  if (isTRUE(reply$interrupted)) {
    signalCondition(condition("interrupted", "interrupt"))
    invokeRestart("abort")
  }
  for (w in reply$warnings) {
    class <- c(sprintf("sparsecov_%s_warning", w$kind), "sparsecov_warning", "warning")
    warning(condition(w$message, class))
  }
  if (!is.null(reply$error)) {
    class <- c(sprintf("sparsecov_%s_error", reply$error$kind), "sparsecov_error", "error")
    stop(condition(reply$error$message, class))
  }
  decode(reply$value)
}

is_small <- function(s) is.matrix(s) && is.numeric(s) && nrow(s) == ncol(s) && nrow(s) <= 160

# Calls a function of sparsecov/_from_r/small.py. It gives a list of numeric vectors, and an empty
# one means that python() must answer.
in_doubles <- function(name, numbers) {
  if (is.null(state[[name]])) state[[name]] <- python_side("small")[[name]]
  reply <- state[[name]](writeBin(as.double(numbers), raw()))
  lapply(reply, function(bytes) readBin(bytes, "double", length(bytes) / 8))
}
