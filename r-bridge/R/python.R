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

python_side <- function() {
  if (!is.null(state$wire)) return(state$wire)
  ours <- interpreter(default_environment())
  chosen <- nzchar(Sys.getenv("RETICULATE_PYTHON")) || reticulate::py_available()
  state$wire <- tryCatch(
    suppressWarnings({
      # If the user has required another Python, that one stays.
      if (!chosen && file.exists(ours)) reticulate::use_python(ours, required = FALSE)
      if (is.null(reticulate::import("importlib.util")$find_spec("sparsecov"))) read_path_files()
      reticulate::import("sparsecov._from_r.wire")
    }),
    error = function(e) {
      stop(condition(paste0(
        "The Python side of sparsecov is not set up. Run sparsecov_install(source), where ",
        "source is a sparsecov checkout, wheel or git URL, and restart R. To use a Python ",
        "that has it already, set RETICULATE_PYTHON. (",
        strsplit(conditionMessage(e), "\n")[[1]][1], ")"
      ), c("sparsecov_setup_error", "sparsecov_error", "error")))
    }
  )
}

# Calls a Python function, and raises what it raised as R conditions.
python <- function(name, arguments) {
  if (any(!nzchar(names(arguments))) || anyDuplicated(names(arguments))) {
    input_error("Name each option, once: for example, tol = 1e-10.")
  }
  encoded <- encode(arguments)
  reply <- python_side()$call(name, encoded)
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

#' Set up the Python side
#'
#' `sparsecov_install()` makes a Python environment and installs the Python package into it.
#' Later R sessions find it by themselves, unless `RETICULATE_PYTHON` names another Python.
#' `sparsecov_available()` says whether the Python side can be loaded.
#'
#' @param source A sparsecov checkout, a wheel, or a git URL. A bare package name is refused,
#'   because on PyPI that name is not this project's.
#' @param python Python 3.11 or later, built with a shared library.
#' @param environment The folder of the environment. If it is not the default, set
#'   `RETICULATE_PYTHON` to the value returned.
#' @return `sparsecov_install()` returns the path of the environment's Python, invisibly.
#' @examples
#' \dontrun{
#' sparsecov_install("~/sparsecov")
#' }
#' sparsecov_available()
#' @export
sparsecov_install <- function(source, python = NULL, environment = NULL) {
  requirement <- requirement(source)
  environment <- path.expand(if (is.null(environment)) default_environment() else environment)
  # R puts the system's library folders first, where Python could find another libpython.
  libraries <- Sys.getenv("LD_LIBRARY_PATH")
  on.exit(Sys.setenv(LD_LIBRARY_PATH = libraries))
  folders <- strsplit(libraries, ":")[[1]]
  Sys.setenv(LD_LIBRARY_PATH = paste(folders[!startsWith(folders, "/usr/lib")], collapse = ":"))
  run <- function(command, ...) {
    if (system2(command, shQuote(c(...))) != 0) {
      stop("Setting up the Python side failed; the lines above say why.", call. = FALSE)
    }
  }
  if (!file.exists(interpreter(environment))) run(find_python(python), "-m", "venv", environment)
  install <- c("-m", "pip", "install", "--quiet", "--disable-pip-version-check")
  run(interpreter(environment), install, requirement)
  # pip keeps an installed copy of the same version, which a checkout may have outgrown.
  run(interpreter(environment), install, "--force-reinstall", "--no-deps", requirement)
  if (reticulate::py_available()) message("Restart R to use the new Python side.")
  invisible(interpreter(environment))
}

#' @rdname sparsecov_install
#' @export
sparsecov_available <- function() {
  tryCatch(!is.null(python_side()), sparsecov_setup_error = function(e) FALSE)
}

requirement <- function(source) {
  if (is.character(source) && length(source) == 1) {
    wheel <- grepl("\\.(whl|tar\\.gz)$", source)
    if (file.exists(file.path(source, "pyproject.toml")) || (wheel && file.exists(source))) {
      return(normalizePath(source))
    }
    source <- sub("^(git@[^:/]+):", "ssh://\\1/", source)
    if (grepl("^(git\\+)?(https?|ssh|git|file)://", source)) {
      return(if (wheel) source else sub("^(git\\+)?", "git+", source))
    }
  }
  input_error(paste(
    "source must be a sparsecov checkout (a folder with pyproject.toml), a wheel or a git URL.",
    "It is never installed by name, because on PyPI that name is not this project's."
  ))
}

find_python <- function(python) {
  usual <- c("python3", "python", paste0("python3.", 14:11))
  found <- Sys.which(if (is.null(python)) usual else path.expand(python))
  check <- shQuote("import sys; sys.exit(sys.version_info < (3, 11))")
  for (candidate in found[nzchar(found)]) {
    if (system2(candidate, c("-c", check), stdout = FALSE, stderr = FALSE) == 0) return(candidate)
  }
  input_error("No Python 3.11 or later was found. Install one, and pass its path as python.")
}
