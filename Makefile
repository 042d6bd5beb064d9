# Wraps set-up and CMake. Everything is built into build/.
BUILD_PACKAGES := g++ cmake ninja-build libfmt-dev libcli11-dev libeigen3-dev libboost-dev nlohmann-json3-dev libzstd-dev libxxhash-dev libfast-float-dev libxbyak-dev libyaml-cpp-dev pkg-config libsbml5-dev
TEST_PACKAGES := $(BUILD_PACKAGES) gfortran libgtest-dev libgmock-dev libopenmpi-dev openmpi-bin libmpich-dev mpich procps gnuplot-nox python3-dev python3-venv
THROUGHPUT_PACKAGES := $(BUILD_PACKAGES) libbenchmark-dev
BENCH_PACKAGES := $(THROUGHPUT_PACKAGES) libsundials-dev libgsl-dev
JOBS ?= $(shell nproc)
PYTHON := $(CURDIR)/build/venv/bin/python
CONFIGURE := cmake --preset release --log-level=NOTICE
BUILD := cmake --build build --parallel $(JOBS)

.PHONY: demo all check test test-gpu lint wheel docs bench bench-throughput bench-kinetics bench-stepping bench-populations bench-sbml bench-corpus bench-demo bench-peak bench-gradients bench-sensitivities bench-likelihood bench-guards bench-guards-on-files bench-commands bench-compilers bench-feeding bench-gpu-counts bench-machine-code bench-python paper gpu-check bench-setup test-build

demo:
	@scripts/require-packages $(BUILD_PACKAGES)
	$(CONFIGURE)
	$(BUILD) --target stiffsweep_demo
	build/stiffsweep run examples/robertson.ode --sweep k1=0.004:0.4:100:log --sweep k2=3e6:3e8:100:log \
	    --sweep k3=1e3:1e5:100:log --t-end 1e5 -o sweep.csv
	@head -n 4 sweep.csv

all:
	@scripts/require-packages $(BUILD_PACKAGES)
	$(CONFIGURE)
	$(BUILD)

build/venv/ready: requirements-dev.txt
	@scripts/require-packages $(TEST_PACKAGES)
	python3 -m venv build/venv
	$(PYTHON) -m pip install --quiet --no-compile --disable-pip-version-check -r requirements-dev.txt
	@touch $@

test-build: build/venv/ready
	@scripts/require-packages $(TEST_PACKAGES)
	$(CONFIGURE) -DSTIFFSWEEP_TESTS=ON -DSTIFFSWEEP_PYTHON=ON -DPython_EXECUTABLE=$(PYTHON)
	$(BUILD)

check: test-build
	ctest --test-dir build --parallel $(JOBS) --output-on-failure --label-regex quick

test: test-build
	STIFFSWEEP_SHARE_GPU_TESTS=1 ctest --test-dir build --parallel $(JOBS) --output-on-failure

test-gpu: test-build
	ctest --test-dir build --parallel $(JOBS) --output-on-failure --label-regex gpu

wheel:
	@scripts/require-packages python3-venv
	python3 -m venv build/wheel/tools
	build/wheel/tools/bin/pip install --quiet --disable-pip-version-check auditwheel==6.8.2 nanobind patchelf wheel==0.48.0
	PATH=$(CURDIR)/build/wheel/tools/bin:$$PATH python scripts/make_wheel.py

docs: test-build
	@scripts/require-packages doxygen
	$(PYTHON) -m pip install --quiet -r docs/site/requirements.txt
	doxygen docs/site/Doxyfile
	PYTHONPATH=build/python $(PYTHON) scripts/check_reference.py
	PYTHONPATH=build/python $(PYTHON) -m sphinx --quiet --fail-on-warning --conf-dir docs/site . build/site
	@echo "The manual is build/site/docs/site/index.html"

bench-setup:
	@scripts/require-packages $(BENCH_PACKAGES)
	$(CONFIGURE) -DSTIFFSWEEP_BENCHMARKS=ON

lint: test-build bench-setup
	@scripts/require-packages clang-format clang-tidy
	$(BUILD) --target peer_code
	scripts/lint

bench: test-build bench-setup
	$(BUILD) --target peers
	$(PYTHON) -m pip install --quiet --only-binary :all: -r bench/requirements.txt
	PYTHONPATH=build/python:build/bench:bench $(PYTHON) -m race $(PROBLEMS)

bench-throughput:
	@scripts/require-packages $(THROUGHPUT_PACKAGES)
	$(CONFIGURE) -DSTIFFSWEEP_BENCHMARKS=ON
	$(BUILD) --target throughput
	build/throughput $(ARGS)

bench-kinetics: test-build
	SUNLOGGER_WARNING_FILENAME=/dev/null OPENBLAS_NUM_THREADS=1 PYTHONPATH=build/python $(PYTHON) bench/kinetics.py $(ARGS)

bench-stepping: test-build bench-setup
	$(BUILD) --target call_overhead
	build/call_overhead examples/robertson.ode examples/hydrogen.yaml
	$(PYTHON) -m pip install --quiet --only-binary :all: -r bench/requirements.txt
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=build/python:bench $(PYTHON) bench/stepping.py $(ARGS)

bench-populations: test-build
	@scripts/require-packages time
	$(PYTHON) bench/populations.py $(ARGS)

bench-sbml: test-build
	$(PYTHON) -m pip install --quiet --only-binary :all: -r bench/requirements.txt
	PYTHONPATH=build/python:bench $(PYTHON) -m race.biomodels $(BIOMODELS)

bench-corpus: test-build
	PYTHONPATH=build/python:bench $(PYTHON) -m race.corpus $(ARGS)

bench-demo: test-build
	PYTHONPATH=build/python:bench $(PYTHON) -m race.demo

bench-peak: test-build bench-setup
	$(BUILD) --target peer_code
	PYTHONPATH=build/python:build/bench:bench $(PYTHON) -m race.peak

bench-gradients: test-build
	PYTHONPATH=build/python $(PYTHON) bench/gradients.py $(PETAB)

bench-sensitivities: test-build
	PYTHONPATH=build/python $(PYTHON) bench/sensitivities.py

# AMICI is compiled as it is installed, and needs an older pandas, so it gets an environment of its own.
bench-likelihood: test-build
	@scripts/require-packages libopenblas-dev swig
	python3 -m venv build/amici
	ENABLE_AMICI_HDF5=0 build/amici/bin/pip install --quiet 'amici[petab]==0.34.2' 'pandas<3' scipy xarray
	PATH=$(CURDIR)/build/amici/bin:$$PATH PYTHONPATH=build/python:bench python bench/likelihood.py $(PETAB)

bench-guards: bench-setup
	$(BUILD) --target guard_cost
	build/guard_cost

bench-guards-on-files: test-build
	$(PYTHON) -m pip install --quiet --only-binary :all: -r bench/requirements.txt
	PYTHONPATH=build/python:bench $(PYTHON) bench/guard_cost_of_files.py $(ARGS)

bench-commands: test-build bench-setup
	@scripts/require-packages time
	$(BUILD) --target bare_solve
	PYTHONPATH=build/python $(PYTHON) bench/commands.py

bench-compilers: test-build bench-setup
	@scripts/require-packages time
	$(BUILD) --target throughput peer_code
	PYTHONPATH=build/bench $(PYTHON) bench/compilers.py $(ARGS)

bench-feeding: test-build bench-setup
	$(BUILD) --target serial_part
	PYTHONPATH=build/python $(PYTHON) bench/feeding.py

bench-gpu-counts: test-build
	$(PYTHON) bench/gpu_counts.py $(ARGS)

bench-machine-code: test-build
	$(PYTHON) bench/machine_code.py

bench-python: test-build bench-setup
	$(BUILD) --target peer_code
	$(PYTHON) -m pip install --quiet diffrax
	PYTHONPATH=build/python:build/bench $(PYTHON) bench/python_peers.py

paper: bench-setup
	$(BUILD) --target paper_tables
	build/paper_tables

gpu-check:
	$(MAKE) bench-throughput ARGS='--gpu-check $(ARGS)'
