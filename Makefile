PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint floors bench clean

demo: .venv/.installed
	$(BIN)/relbands run data/proof-tests/project.toml
	$(BIN)/relbands run data/work-orders/project.toml
	$(BIN)/relbands refresh data/fleet/project.toml

test: .venv/.installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

floors: .venv-floors/.installed
	.venv-floors/bin/pytest --numprocesses 2 --dist loadgroup

bench: .venv/.installed .venv-peers/.installed
	$(BIN)/python -m benchmarks --peers .venv-peers/bin/python $(ONLY)

clean:
	rm -rf .venv .venv-floors .venv-peers data/*/results

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q relcore pipelines
	touch $@

.venv/.installed-dev: .venv/.installed
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# The lowest versions of what we list, with the newest of what they need. The tools of `test` have no floors.
.venv-floors/.installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-floors
	.venv-floors/bin/python -m pip install --quiet uv
	.venv-floors/bin/uv pip compile --quiet pyproject.toml --python .venv-floors --resolution lowest-direct \
		--extra dask --extra delta --extra postgres --extra s3 --output-file .venv-floors/floors.txt
	.venv-floors/bin/uv pip install --quiet --python .venv-floors --compile-bytecode \
		--constraint .venv-floors/floors.txt --editable ".[test]"
	touch $@

# The peers pin libraries of their own.
.venv-peers/.installed:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet surpyval==0.30 repyability==0.15
	touch $@
