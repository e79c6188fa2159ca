PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PAPERS := specs/polio.epi specs/measles.epi specs/sveis.epi specs/sveit.epi

.PHONY: demo test test-slow test-oldest lint generated bench sbml test-documents clean

demo: $(VENV)/.base
	$(BIN)/epidsl analyze specs/sveit.epi --scenario endemic
	$(BIN)/epidsl compile specs/sveit.epi
	$(BIN)/python -c "from generated import sveit; \
	print('state at t = 2000:', dict(zip(sveit.STATES, sveit.System('endemic').solve([0, 2000]).y[:, -1].round(5).tolist())))"

test: $(VENV)/.dev
	$(BIN)/python -m compileall -q epidsl
	$(BIN)/python -m pytest -q -n auto --dist loadfile

test-slow: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n auto --dist loadfile -m slow

# The lowest version of each dependency that pyproject.toml allows, with the extras' too.
test-oldest:
	$(PYTHON) -m venv $(VENV)-oldest
	sed -n '/^dependencies/,/^test/s/.*"\(.*\)>=\(.*\)".*/\1==\2/p' pyproject.toml > $(VENV)-oldest/oldest.txt
	$(VENV)-oldest/bin/python -m pip install -q -c $(VENV)-oldest/oldest.txt -e ".[test]"
	$(VENV)-oldest/bin/python -m pytest -q -n auto --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

generated: $(VENV)/.base
	$(BIN)/epidsl compile $(PAPERS)

bench: $(VENV)/.bench
	$(BIN)/python -m compileall -q epidsl
	$(BIN)/python -m benchmarks

sbml: $(VENV)/.dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python ../shared/sbml/run
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python ../shared/sbml/run --no-compile

test-documents: $(VENV)/.dev
	@(command -v chromium || command -v chromium-browser || command -v google-chrome) >/dev/null \
	&& command -v pdflatex >/dev/null && command -v dot >/dev/null || { \
	echo "These tests need Chromium, pdflatex and Graphviz. On Debian: apt-get install chromium graphviz" \
	"texlive-latex-base texlive-latex-recommended texlive-fonts-recommended lmodern"; exit 1; }
	$(BIN)/python -m pytest -q -m documents

clean:
	rm -rf $(VENV) $(VENV)-oldest build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@

$(VENV)/.bench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --only-binary heyoka -e ".[bench]"
	touch $@
