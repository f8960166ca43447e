PYTHON ?= python3
export PYTHON
BIN := .venv/bin
COMMIT ?= 62e0ce2 76ea811
BENCHMARKS ?= speed memory quality large files outlines volumes chains engines overlay picking robust matching pages stacks
# On Linux, windows open on a virtual screen, so that no display is needed or disturbed.
ifeq ($(shell uname),Linux)
ON_SCREEN := env -u WAYLAND_DISPLAY QT_QPA_PLATFORM=xcb xvfb-run -a -s "-screen 0 1366x768x24"
endif

.PHONY: run test test-bounds test-formats compare-release lint bench screenshots qt-libraries virtual-screen

run: .venv/run-installed
	$(BIN)/python -m napari_geowarp

test: lint virtual-screen
	$(ON_SCREEN) $(BIN)/pytest -q -n 2 --dist worksteal

# The compiled loops check no index by themselves, so run this after changing them.
test-bounds: .venv/test-installed
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q tests/compiled/test_numba_backend.py

# Lists what the checkout does differently from COMMIT, which is by default both releases.
compare-release: .venv/test-installed
	$(BIN)/python scripts/compare_release $(COMMIT)

# Thousands of generated images, saved in every format and read by other libraries.
test-formats: .venv/test-installed
	GEOWARP_EXAMPLES=200 $(BIN)/pytest -q -n 2 tests/files/images/test_independent_readers.py

lint: .venv/test-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/npe2 validate src/napari_geowarp/napari.yaml

bench: .venv/test-installed virtual-screen
	for name in $(BENCHMARKS); do \
	  PYTHONPATH=tests $(ON_SCREEN) $(BIN)/python benchmarks/$$name.py || exit 1; \
	done

screenshots: .venv/test-installed virtual-screen
	$(BIN)/python scripts/draw_figures.py
	PYTHONPATH=tests $(ON_SCREEN) $(BIN)/python scripts/draw_screenshots.py

qt-libraries:
	@scripts/system-packages.sh

virtual-screen:
	@scripts/system-packages.sh xvfb xauth

$(BIN)/python: | qt-libraries
	$(PYTHON) -m venv .venv

.venv/run-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[all]"
	touch $@

.venv/test-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[all,test]"
	touch $@ .venv/run-installed
