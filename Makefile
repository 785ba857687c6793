# Each target sets up what it needs in .venv. They need Python 3.11 or later and a C++17 compiler.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
INSTALL := $(PIP) install --no-compile
KERNELS := $(shell find kernels -type f)
CXX_FILES := $(filter %.h %.cpp,$(KERNELS)) $(wildcard tests/emulator/*.h tests/emulator/*.cpp bench/*.cpp)

# Modules compile on first use. Were that not kept, each process that a test starts would take seconds.
unexport PYTHONDONTWRITEBYTECODE

# Prints the requirements of the build, of the package and of the extras that are named.
REQUIREMENTS := $(BIN)/python -c 'import sys, tomllib; \
	t = tomllib.load(open("pyproject.toml", "rb")); extras = t["project"]["optional-dependencies"]; \
	print(*t["build-system"]["requires"], *t["project"]["dependencies"], \
	*(r for name in sys.argv[1:] for r in extras[name]), sep="\n")'

.PHONY: demo tools test lint test-all test-ports format bench compile-all

demo: .venv/built
	mkdir -p build
	$(BIN)/gpugrasp generate maxcut -n 5000 -m 15000 -o build/demo.txt
	$(BIN)/gpugrasp solve build/demo.txt --problem maxcut --time-limit 2 --seed 1 -o build/demo.json
	$(BIN)/gpugrasp check build/demo.txt build/demo.json

# The kernels are compiled while the linters are fetched and run.
test:
	$(MAKE) -j2 .venv/kernels lint
	$(BIN)/pytest -n 2 --dist worksteal

# The downloads wait on the network and the build on the processor, so they run side by side.
tools:
	$(MAKE) -j2 .venv/kernels .venv/dev

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CXX_FILES)

# The rest: sanitizers, every kernel on every architecture and on CUDA 12, and installs.
test-all: tools .venv/cuda12 .venv/compiler
	$(BIN)/pytest -n 2 --dist worksteal -m 'slow and not ports'

# clang, aarch64 under qemu, and Python 3.13. It needs Debian, root, and python3.13 on the path.
test-ports: tools .venv/arm
	$(BIN)/pytest -m ports

compile-all: tools
	for a in sm_75 sm_80 sm_90 sm_120; do $(BIN)/gpugrasp doctor --compile $$a || exit 1; done

format: .venv/dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CXX_FILES)

bench: .venv/built .venv/dev .venv/bench
	$(BIN)/python -m bench all

.venv/base: pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(REQUIREMENTS) > $@.txt && $(INSTALL) -r $@.txt && touch $@

# Nothing is compiled here. Each kernel is compiled when it is first used, and kept in the cache.
.venv/built: .venv/base
	$(PIP) install --no-build-isolation --no-deps -e . -Cwheel.cmake=false
	touch $@

.venv/kernels: .venv/built $(KERNELS)
	$(BIN)/python -m gpugrasp.problems.prebuild --all
	touch $@

.venv/dev: .venv/base
	$(REQUIREMENTS) dev cluster dimod excel geo highs parquet plot pulp sklearn > $@.txt && $(INSTALL) -r $@.txt && touch $@

# CuPy and NVRTC for CUDA 12 cannot stand beside those for 13, so they get a folder of their own.
.venv/cuda12: .venv/base
	rm -rf $@ $@.tmp
	$(INSTALL) --target $@.tmp 'cupy-cuda12x>=14' 'nvidia-cuda-nvrtc-cu12==12.8.*'
	mv $@.tmp $@

.venv/arm: .venv/base tests/ports.sh
	bash tests/ports.sh $@ $(abspath $(BIN))/python

.venv/compiler: .venv/base
	$(REQUIREMENTS) compiler > $@.txt && $(INSTALL) -r $@.txt && touch $@

# The wheel of pcst-fast returns wrong indices under NumPy 2, so it is built from source.
.venv/bench: .venv/base
	$(REQUIREMENTS) bench > $@.txt && $(INSTALL) --no-binary pcst-fast -r $@.txt && touch $@
