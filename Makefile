# Each target sets up its own virtual environment under .venv/.
PYTHON ?= python3
SCRIPTS ?= $(filter-out benchmarks/measure.py,$(wildcard benchmarks/*.py))

.PHONY: demo test bench meshes clean
.PRECIOUS: .venv/%/ready

demo: .venv/demo/ready
	.venv/demo/bin/sparsefem demo heat --out out

test: .venv/test/ready
	.venv/test/bin/ruff check .
	.venv/test/bin/ruff format --check .
	.venv/test/bin/mypy
	.venv/test/bin/lint-imports
	.venv/test/bin/pytest

bench: .venv/bench/ready
	set -e; for script in $(SCRIPTS); do PYTHONPATH=tests .venv/bench/bin/python $$script; done

meshes: .venv/meshes/ready
	.venv/meshes/bin/python meshes/make.py

clean:
	rm -rf .venv out dist

.venv/test/ready: EXTRA = ".[test]"
.venv/bench/ready: EXTRA = ".[test]"
.venv/meshes/ready: EXTRA = . gmsh
.venv/demo/ready: EXTRA = .

.venv/%/ready: pyproject.toml
	$(PYTHON) -m venv .venv/$*
	.venv/$*/bin/python -m pip install --quiet --editable $(EXTRA)
	touch $@
