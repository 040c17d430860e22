#' Set up the Python side
#'
#' `sparsecov_install()` makes a Python environment, installs the Python package into it, and compiles
#' it for this machine. In an interactive session, the first call that needs it offers to run it.
#' The readers of Excel, SPSS and other files are added when such a file is first named.
#' Later R sessions find it by themselves, unless `RETICULATE_PYTHON` names another Python.
#' `sparsecov_available()` says whether the Python side can be loaded; it downloads nothing.
#'
#' @param source By default the wheel inside this package or, if remotes installed the package
#'   from git, that URL and commit. Or a sparsecov checkout, a wheel, or a git URL.
#'   A bare package name is refused, because on PyPI that name is not this project's.
#' @param python Python 3.11 or later, built with a shared library.
#' @param environment The folder of the environment. If it is not the default, set
#'   `RETICULATE_PYTHON` to the value returned.
#' @param readers Whether to add the readers of files now.
#' @return `sparsecov_install()` returns the path of the environment's Python, invisibly.
#' @examples
#' \dontrun{
#' sparsecov_install()
#' }
#' sparsecov_available()
#' @export
sparsecov_install <- function(source = NULL, python = NULL, environment = NULL, readers = FALSE) {
  requirement <- if (is.null(source)) utils::head(c(own_wheel(), own_origin()), 1) else requirement(source)
  if (!length(requirement)) {
    input_error(paste(
      "This copy of the R package holds no Python wheel. Install the one that `make r-package`",
      "builds, or pass a sparsecov checkout or git URL as source."
    ))
  }
  environment <- path.expand(if (is.null(environment)) default_environment() else environment)
  message("1 of 3: making a Python environment in ", environment)
  if (!file.exists(interpreter(environment))) run(find_python(python), "-m", "venv", environment)
  message("2 of 3: installing sparsecov and the packages that it needs")
  run(interpreter(environment), pip_install, if (readers) with_readers(requirement) else requirement)
  # pip keeps an installed copy of the same version, which a checkout may have outgrown.
  run(interpreter(environment), pip_install, "--quiet", "--force-reinstall", "--no-deps", requirement)
  message("3 of 3: compiling for this machine, which takes a minute or two")
  run(interpreter(environment), "-I", "-m", "sparsecov", "compile")
  state$declined <- NULL
  if (reticulate::py_available()) message("Restart R to use the new Python side.")
  invisible(interpreter(environment))
}

#' @rdname sparsecov_install
#' @export
sparsecov_available <- function() {
  tryCatch(!is.null(python_side(offer = FALSE)), sparsecov_setup_error = function(e) FALSE)
}

pip_install <- c("-m", "pip", "install", "--disable-pip-version-check")

run <- function(command, ...) {
  # R puts the system's library folders first, where Python could find another libpython.
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":")[[1]]
  libraries <- c(LD_LIBRARY_PATH = paste(folders[!startsWith(folders, "/usr/lib")], collapse = ":"))
  if (with_variables(libraries, system2(command, shQuote(c(...)))) != 0) {
    stop("Setting up the Python side failed; the lines above say why.", call. = FALSE)
  }
}

# Adds the readers of files to an environment that we made, and says whether it did.
added_readers <- function() {
  readers <- unlist(python_side()$call("readers", list())$value)
  if (isTRUE(state$managed)) {
    getExportedValue("reticulate", "py_require")(readers)
  } else if (identical(normalizePath(reticulate::import("sys")$prefix), normalizePath(default_environment(), mustWork = FALSE))) {
    message("Adding the readers of files to sparsecov's Python environment, once.")
    run(interpreter(default_environment()), pip_install, "--quiet", readers)
  } else {
    return(FALSE)
  }
  reticulate::import("importlib")$invalidate_caches()
  TRUE
}

own_wheel <- function() {
  utils::head(list.files(system.file("python", package = "sparsecov"), "whl$", full.names = TRUE), 1)
}

# The URL and commit that remotes installed this package from.
own_origin <- function(fields = utils::packageDescription("sparsecov")) {
  url <- if (identical(fields$RemoteType, "github")) {
    host <- sub("^api\\.|/api/v3$", "", fields$RemoteHost)
    paste("https:/", host, fields$RemoteUsername, fields$RemoteRepo, sep = "/")
  } else {
    fields$RemoteUrl
  }
  if (is.null(url) || is.null(fields$RemoteSha) || identical(fields$RemoteType, "local")) return(NULL)
  if (dir.exists(url)) url <- paste0("file://", normalizePath(url, "/"))
  paste0(requirement(url), "@", fields$RemoteSha)
}

with_readers <- function(requirement) {
  if (file.exists(requirement)) return(paste0(requirement, "[files]"))
  # After a name, older pip refuses a URL that has no host.
  paste("sparsecov[files] @", sub("^git\\+file:///", "git+file://localhost/", requirement))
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
  # An R that was started from the desktop has neither Homebrew nor python.org on its PATH.
  folders <- c("/opt/homebrew/bin", "/usr/local/bin", "/home/linuxbrew/.linuxbrew/bin",
               Sys.glob("/Library/Frameworks/Python.framework/Versions/3.*/bin"))
  usual <- c(usual, outer(folders, usual, file.path), from_launcher())
  found <- Sys.which(if (is.null(python)) usual else path.expand(python))
  check <- shQuote("import sys; sys.exit(sys.version_info < (3, 11))")
  for (candidate in found[nzchar(found)]) {
    if (system2(candidate, c("-c", check), stdout = FALSE, stderr = FALSE) == 0) return(candidate)
  }
  input_error("No Python 3.11 or later was found. Install one, and pass its path as python.")
}

# The Pythons that Windows's launcher knows.
from_launcher <- function() {
  if (!nzchar(Sys.which("py"))) return(character())
  lines <- suppressWarnings(system2("py", "-0p", stdout = TRUE, stderr = FALSE))
  regmatches(lines, regexpr("([A-Za-z]:\\\\|/).*python[0-9.]*(\\.exe)?", lines))
}
