PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check
export RETICULATE_PYTHON := $(CURDIR)/$(BIN)/python
# Newer rpy2 calls functions that R before 4.5 lacks.
OLD_R_PIN := Rscript -e 'if (getRversion() < "4.5") cat("rpy2==3.5.17")'

.PHONY: demo test setup benchmarks docs site r-package r-check

demo: .venv-demo/ready
	.venv-demo/bin/sparsecov select sparsecov/datasets/marks.csv
	.venv-demo/bin/sparsecov report sparsecov/datasets/marks.csv --out report.html

# The timeout keeps the idle BLAS threads of one worker from spinning on the core of the other.
test: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/sparsecov compile
	OPENBLAS_THREAD_TIMEOUT=4 $(BIN)/pytest -q -n 2 --dist worksteal
	$(MAKE) -j 2 --no-print-directory r-check site

r-check:
	@if [ -e .venv/has-r ]; then scripts/check-r.sh; \
	else echo "The R tests were skipped; scripts/install-r.sh says how to get R."; fi

# R comes first, because rpy2 is built against it.
setup: .venv/ready
	@rm -f .venv/has-r
	@if scripts/install-r.sh; then \
	  { $(BIN)/python -c 'import rpy2' 2>/dev/null || $(BIN)/python $(PIP) -e '.[r]' $$($(OLD_R_PIN)); } && touch .venv/has-r; \
	else [ -z "$$CI" ]; fi

r-package:
	PYTHON=$(PYTHON) scripts/build-r.sh

benchmarks: setup
	$(BIN)/python $(PIP) -e '.[benchmark]'
	$(BIN)/python $(PIP) --no-deps pymodulon  # for its E. coli data alone
	$(BIN)/python -m benchmarks $(ONLY)

# The manual, in build/site. A warning is an error.
site: .venv/ready
	rm -rf build/site docs/generated
	$(BIN)/sphinx-build -q -W --keep-going -b html docs build/site
	@echo "Open build/site/index.html"

# The manual's output and figures, the bibliography and the R help pages (these need roxygen2).
docs: setup
	$(BIN)/python scripts/examples.py
	$(BIN)/python scripts/generated.py
	Rscript -e 'roxygen2::roxygenise("r-bridge", load_code = "source")'

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python $(PIP) -e '.[test]'
	touch $@

.venv-demo/ready: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/python $(PIP) -e .
	touch $@
