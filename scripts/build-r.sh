#!/usr/bin/env bash
# Builds the R source package, with the Python wheel inside, into a folder (by default dist).
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${1:-$root/dist}"
out=$(cd "${1:-$root/dist}" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# A copy keeps what an earlier build left in the checkout out of the wheel.
mkdir "$work/source"
cp -R "$root"/{sparsecov,pyproject.toml,README.md,LICENSE} "$work/source"
cp -R "$root/r-bridge" "$work/package"
"${PYTHON:-python3}" -m venv "$work/builder"
"$work/builder/bin/python" -m pip wheel --quiet --disable-pip-version-check --no-deps \
  --wheel-dir "$work/package/inst/python" "$work/source"
cd "$out"
if Rscript -e 'quit(status = !(requireNamespace("rmarkdown", quietly = TRUE) && rmarkdown::pandoc_available()))'; then
  R CMD build "$work/package"
else
  echo "The vignettes are left out, since building them takes rmarkdown and pandoc." >&2
  R CMD build --no-build-vignettes "$work/package"
fi
