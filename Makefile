PYTHON ?= python3
# Modules are compiled as they are first used, not at install. Unless that is kept, every process compiles them again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-oldest lint

demo: .venv/installed
	.venv/bin/motifold demo

test: .venv/installed-test
	.venv/bin/pytest -q -n 2

test-slow: .venv/installed-test
	.venv/bin/pytest -q -n 2 -m slow

# With the oldest version of each library that pyproject.toml allows. What numba accepts differs between versions.
test-oldest: | .venv/bin/uv
	.venv/bin/uv venv --quiet --clear --python .venv/bin/python .venv/oldest
	.venv/bin/uv pip install --quiet --python .venv/oldest --resolution lowest-direct --editable ".[test]"
	NUMBA_CACHE_DIR=$(CURDIR)/.venv/oldest/kernels .venv/oldest/bin/pytest -q -n 2

lint: .venv/installed-lint
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

.venv/bin/pip:
	$(PYTHON) -m venv .venv

.venv/bin/uv: | .venv/bin/pip
	.venv/bin/pip install --quiet uv

.venv/installed: pyproject.toml | .venv/bin/pip
	.venv/bin/pip install --quiet --no-compile --editable .
	touch $@

# pip takes minutes to find versions of the S3 libraries that agree. It is the fallback, as uv reads none of pip's settings.
.venv/installed-%: pyproject.toml | .venv/bin/uv
	.venv/bin/uv pip install --quiet --python .venv --editable ".[$*]" \
		|| .venv/bin/pip install --quiet --no-compile --editable ".[$*]"
	touch $@
