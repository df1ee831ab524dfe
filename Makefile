# Each target sets up what it needs, in a virtual environment inside this folder.
PYTHON ?= python3
NEWEST_PYTHON ?= $(shell .ci/newest-python)
BIN := .venv/bin
DEMO := runs/demo-$(shell date +%Y%m%d-%H%M%S)
INSTALL := pip install --quiet --no-compile
PYTEST := pytest -n auto --maxprocesses 4 --dist worksteal
TORCH := $(shell grep '^torch==' constraints.txt)

.PHONY: demo test test-slow lint docs test-clients test-installed test-lowest test-core \
	test-windows speed benchmark

# The tests fill the cores with processes, so the libraries' threads would only wait for one another.
test test-slow test-lowest test-core test-clients: export OMP_NUM_THREADS := 1

demo: .venv/ready
	$(BIN)/duopoly train --opponent uk --steps 2000000 --out $(DEMO)/agent
	$(BIN)/duopoly tournament ppo=$(DEMO)/agent fk pk uk --out $(DEMO)/tournament
	$(BIN)/duopoly play $(DEMO)/agent uk --seed 1 --plot $(DEMO)/season.png > $(DEMO)/season.txt
	@echo "The picture of a season is $(DEMO)/season.png"

test: .venv/ready
	$(BIN)/python -m compileall -q -j 0 duopoly_env agents training
	$(BIN)/$(PYTEST)

test-slow: .venv/ready
	$(BIN)/$(PYTEST) -m slow

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/ready
	$(BIN)/mkdocs build
	@echo "The manual is site/index.html"

test-clients: .venv-clients/ready
	.venv-clients/bin/pytest -m clients tests/project/test_clients.py

test-installed: .venv/ready
	$(BIN)/pytest -n 2 -m installed tests/project/test_installed.py

test-lowest: .venv-lowest/ready
	.venv-lowest/bin/$(PYTEST)

test-core: .venv-core/ready
	.venv-core/bin/$(PYTEST) --core

test-windows: .venv/ready
	.ci/install-under-wine .venv-windows
	$(BIN)/pytest -m windows tests/project/test_windows.py

speed: .venv/ready
	$(BIN)/python benchmarks/speed.py

# An earlier name of `speed`. The benchmark of learning algorithms is `duopoly benchmark`.
benchmark: speed

.venv/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@

# RLlib pins Gymnasium, so the clients have an environment of their own.
.venv-clients/ready: pyproject.toml tests/project/clients.txt
	$(PYTHON) -m venv .venv-clients
	.venv-clients/bin/$(INSTALL) $(TORCH) -r tests/project/clients.txt -e .
	touch $@

# Every floor in pyproject.toml becomes a pin, but for PyTorch, whose old builds take gigabytes.
.venv-lowest/ready: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	sed -nE '/"torch/d; s/.*"([a-z0-9-]+)>=([0-9.]+).*/\1==\2/p' $< > .venv-lowest/floors.txt
	.venv-lowest/bin/$(INSTALL) -c .venv-lowest/floors.txt $(TORCH) -e ".[train,cluster,test]"
	touch $@

# The newest Python, with the newest version of every dependency.
.venv-core/ready: pyproject.toml
	$(NEWEST_PYTHON) -m venv .venv-core
	.venv-core/bin/$(INSTALL) -e ".[test]"
	touch $@
