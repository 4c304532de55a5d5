PYTHON ?= python3
BIN := $(CURDIR)/.venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# DVC's stages find `softsense` on the PATH.
export PATH := $(BIN):$(PATH)
export DVC_NO_ANALYTICS ?= 1

.PHONY: install run test test-slow test-wheel lint bench pin

install: .venv/installed

.venv/installed: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet "$$(grep '^uv==' requirements.txt)"
	"$(BIN)/uv" pip install --quiet --python "$(BIN)/python" --compile-bytecode -r requirements.txt
	"$(BIN)/uv" pip install --quiet --python "$(BIN)/python" --no-deps --editable .
	"$(BIN)/python" -m compileall -q src
	"$(BIN)/python" -m softsense.pipelines.compiling
	touch $@

run: install
	@test -e .git || "$(BIN)/dvc" config --local core.no_scm true
	@# Without their receipts, DVC runs the steps that fill a deleted MLflow store.
	@test -n "$$MLFLOW_TRACKING_URI" || test -f tracking/mlflow.db || rm -f tracking/*.json
	@# DVC runs one stage at a time, and the other studies use one core. So they run beside the column's.
	@"$(BIN)/dvc" --wait-for-lock repro --glob 'furnace-*' 'controllers-*' 'mpc-*' & others=$$!; \
		"$(BIN)/dvc" --wait-for-lock repro --glob 'column-*'; column=$$?; wait $$others && exit $$column
	"$(BIN)/dvc" repro
	@"$(BIN)/softsense" results controllers mpc furnace column

test: install
	OMP_NUM_THREADS=1 "$(BIN)/pytest" -n 2 --dist loadfile -m "not slow"

test-slow: install
	OMP_NUM_THREADS=1 "$(BIN)/pytest" -n 2 --dist loadfile -m slow

test-wheel: install
	.ci/wheel

lint: install
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache

bench: install
	@missed=0; for benchmark in benchmarks/[a-z]*.py; do "$(BIN)/python" $$benchmark || missed=1; done; exit $$missed

pin: install
	"$(BIN)/uv" pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.txt
