#!/usr/bin/env bash
# Runs R CMD check, with the testthat suite, on the R package. A warning is a failure.
set -euo pipefail
scripts=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# An empty repository keeps the check off the network.
mkdir -p repository/src/contrib
touch repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$work/repository'))" >profile
export R_PROFILE_USER=$work/profile

# In any other locale the check asks for en_US.UTF-8, and warns if the machine lacks it.
[ "$(locale charmap)" = UTF-8 ] || export LC_ALL=C.UTF-8

"$scripts/build-r.sh" .
# The build has just run the vignettes. The checks that are switched off need a network or a maintainer's name.
_R_CHECK_CRAN_INCOMING_=false _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual --no-vignettes sparsecov_*.tar.gz
grep '^\[ FAIL 0 .* SKIP 0 ' sparsecov.Rcheck/tests/testthat.Rout
! grep -E '^Status:.*(WARNING|ERROR)' sparsecov.Rcheck/00check.log
