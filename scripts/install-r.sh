#!/usr/bin/env bash
# Installs R and the reference packages where it can. Elsewhere it says what the tests will
# skip and how to get it; in CI that is a failure.
set -euo pipefail

r_packages=(glasso huge qgraph reticulate testthat psych psychTools ggm Matrix igraph tibble knitr
  generics haven bit64 ggplot2 rmarkdown)
to_build_rpy2=(r-base-dev libtirpc-dev python3-dev)
others=("${to_build_rpy2[@]}" pandoc qpdf)
# The report's test opens it in a browser, which Ubuntu offers only as a snap.
if grep -qsx ID=debian /etc/os-release; then others+=(chromium); fi
debian=(r-base-core r-bioc-all "${others[@]}")
for name in "${r_packages[@]}"; do
  debian+=("r-cran-$(tr '[:upper:]' '[:lower:]' <<<"$name")")
done

lacking() {
  command -v Rscript >/dev/null || { echo "R itself"; return; }
  Rscript -e 'cat(setdiff(commandArgs(TRUE), .packages(TRUE)))' "${r_packages[@]}" ALL
}

if command -v apt-get >/dev/null && [ "$(id -u)" = 0 ]; then
  if [ -n "$(lacking)" ] || ! dpkg -s "${others[@]}" >/dev/null 2>&1; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${debian[@]}"
  fi
fi

missing=$(lacking)
[ -z "$missing" ] && exit 0
cat >&2 <<TEXT
Missing: $missing.
Skipping the comparisons with glasso and qgraph, the tests of sparsecov.rbridge, the R package's
check and the vignettes that use R's data. To get them, on Debian or Ubuntu:
  sudo apt-get install --no-install-recommends ${debian[*]}
Elsewhere, install R, then ${r_packages[*]} from CRAN and ALL from Bioconductor.
TEXT
exit 1
