PYTHON ?= python3
BIN := .venv/bin
LAYERS := data forecasting optimization evaluation flows

.PHONY: install demo test lint view benchmarks

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: install
	$(BIN)/morrow demo

test: install
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: install view
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/view && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache
	cd build/view && ../../$(BIN)/lint-imports --no-logo ../../pyproject.toml --no-cache

# The code as it is installed, in links. An editor needs this folder on its path too.
view:
	@rm -rf build/view && mkdir -p build/view/morrow && ln -s ../../studies build/view/
	@cd build/view/morrow && ln -s ../../../morrow/* $(addprefix ../../../,$(LAYERS)) .

benchmarks: install
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[peers]"
	$(BIN)/python -m benchmarks
