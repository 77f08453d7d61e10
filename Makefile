# Each target sets up its own virtual environment under .venv/.
PYTHON ?= python3
SCRIPTS ?= $(filter-out benchmarks/measure.py,$(wildcard benchmarks/*.py))
# Each "name>=version" from the dependencies to the end of the test extra, as name==version.
LOWEST = $(shell sed -n '/^dependencies/,/^bench/p' pyproject.toml | grep -v '^bench' | grep -o '[a-z0-9-]*>=[0-9.]*' | sed 's/>/=/')

.PHONY: demo test test-lowest bench notebooks meshes clean
.PRECIOUS: .venv/%/ready

demo: .venv/demo/ready
	.venv/demo/bin/sparsefem demo heat --out out
	.venv/demo/bin/sparsefem run examples/studies/plate/study.toml --out out/plate

test: .venv/test/ready
	.venv/test/bin/ruff check .
	.venv/test/bin/ruff format --check .
	.venv/test/bin/mypy
	.venv/test/bin/lint-imports
	.venv/test/bin/pytest -n auto --dist worksteal

# The tests again, with each dependency and extra at the lowest version that pyproject.toml allows.
test-lowest: .venv/lowest/ready
	.venv/lowest/bin/pytest -n auto --dist worksteal

bench: .venv/bench/ready
	set -e; for script in $(SCRIPTS); do PYTHONPATH=tests .venv/bench/bin/python $$script; done

# In a container the user is often root, and Jupyter then starts only with this flag.
notebooks: .venv/notebooks/ready
	.venv/notebooks/bin/jupyter lab notebooks $(if $(filter 0,$(shell id -u)),--allow-root)

meshes: .venv/meshes/ready
	.venv/meshes/bin/python meshes/make.py

clean:
	rm -rf .venv out dist

.venv/test/ready: EXTRA = ".[test]"
.venv/lowest/ready: EXTRA = ".[cholesky,cluster,test]" $(LOWEST)
.venv/bench/ready: EXTRA = ".[bench]"
.venv/notebooks/ready: EXTRA = ".[notebooks]"
.venv/meshes/ready: EXTRA = . gmsh
.venv/demo/ready: EXTRA = .

.venv/%/ready: pyproject.toml
	$(PYTHON) -m venv .venv/$*
	.venv/$*/bin/python -m pip install --quiet --editable $(EXTRA)
	touch $@
