PYTHON ?= python3
BIN := .venv/bin
LAYERS := data forecasting optimization evaluation flows
add = $(BIN)/uv pip install --python $(BIN)/python --constraint constraints.txt $(1) \
	|| $(BIN)/python -m pip install --constraint constraints.txt $(1)

.PHONY: install chronos demo test test-quick reference docs test-home-assistant journeys lint view benchmarks results

install: .venv/installed

# uv takes seconds where pip takes minutes. It writes no bytecode, so that is compiled behind the scenes.
.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv || true
	$(call add,--editable ".[dev]")
	nohup nice $(BIN)/python -m compileall -qq -j0 morrow $(LAYERS) .venv/lib >/dev/null 2>&1 &
	touch $@

# The pretrained model, and its weights from their publisher.
chronos: install
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile torch==2.13.0
	$(call add,--editable ".[chronos]")
	$(BIN)/python -c "from morrow.forecasting.pretrained.network import weights_folder as f; f('amazon/chronos-2')"

demo: install
	$(BIN)/morrow demo

test: install
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

# A part of every layer's tests.
QUICK := data/reading/test_time.py data/reading/test_dialects.py data/store forecasting/quantiles \
	optimization/components optimization/control/test_controls.py evaluation/backtest/test_verdict.py \
	flows/site/test_site.py flows/site/test_json_schema.py morrow/test_api.py docs/test_reference.py

test-quick: install
	$(BIN)/pytest -q -n 2 --dist loadfile -k 'not worker' $(addprefix tests/,$(QUICK))

reference: install
	$(BIN)/python -m docs.tools.reference

docs: install
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --strict

# An operator's journeys through real servers and a browser.
journeys: install
	$(BIN)/pytest -m journey tests/flows tests/docs

# Home Assistant needs a Python of its own, and looks for devices nearby, so it gets a network with only loopback.
PYTHON_3_13 ?= python3.13
HOME_ASSISTANT := build/home-assistant

test-home-assistant: install $(HOME_ASSISTANT)/installed
	HOME_ASSISTANT_PYTHON="$(CURDIR)/$(HOME_ASSISTANT)/bin/python" unshare --map-root-user --net \
		sh -c 'ip link set lo up && $(BIN)/pytest tests/data/links/test_home_assistant.py'

$(HOME_ASSISTANT)/installed:
	$(PYTHON_3_13) -m venv $(HOME_ASSISTANT)
	$(HOME_ASSISTANT)/bin/python -m pip install --quiet --no-compile homeassistant==2025.4.4
	touch $@

lint: install view
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/view && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache
	cd build/view && ../../$(BIN)/lint-imports --no-logo ../../pyproject.toml --no-cache

# The code as it is installed, in links. An editor needs this folder on its path too.
view:
	@rm -rf build/view && mkdir -p build/view/morrow && ln -s ../../studies ../../results build/view/
	@cd build/view/morrow && ln -s ../../../morrow/* $(addprefix ../../../,$(LAYERS)) .

benchmarks: install
	$(call add,--editable ".[peers]")
	$(BIN)/python -m benchmarks

# docs/public-data.md says what belongs in the folder.
results: install
	$(BIN)/python -m results "$(or $(DATA),$(error name the data: make results DATA=FOLDER))"
