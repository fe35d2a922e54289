# Each target builds its own virtual environment, with ROS 2 from PyPI.
PYTHON ?= python3

# A sourced ROS would shadow those wheels.
unexport PYTHONPATH AMENT_PREFIX_PATH LD_LIBRARY_PATH RMW_IMPLEMENTATION

.PHONY: demo gazebo compiled test lint bench

demo: .venv/ready
	.venv/bin/hj-safety demo

# Flies one world, for example `make gazebo WORLD=room` or `make gazebo WORLD=swap VEHICLES=4`.
WORLD ?= encounter
gazebo: .gazebo/ready .venv/ready
	PATH="$$PWD/.gazebo/bin:$$PATH" .venv/bin/hj-safety gazebo --world "$(WORLD)" --vehicles "$(VEHICLES)"

# Gazebo Jetty, its Python bindings, and Mesa, which renders a lidar without a GPU.
MICROMAMBA ?= $(or $(MAMBA_EXE),micromamba)
.gazebo/ready:
	@command -v "$(MICROMAMBA)" >/dev/null || { echo "Gazebo comes from conda-forge, so install" \
	  "micromamba: https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html"; \
	  exit 2; } >&2
	rm -rf $(@D)
	"$(MICROMAMBA)" create --yes --quiet --prefix "$$PWD/$(@D)" --override-channels --channel conda-forge \
	  gz-sim-python=10 gz-transport-python gz-msgs-python mesa-llvmpipe
	touch $@

# Done ahead of the tests, or each worker and each process that they start would wait for it.
compiled: .venv-test/ready
	.venv-test/bin/python -m compileall -q hj_safety
	export HJ_SAFETY_BOUNDSCHECK=1; .venv-test/bin/hj-safety prepare --fleet & \
	  .venv-test/bin/hj-safety prepare && wait $$!

test: compiled
	.venv-test/bin/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy

# Runs one benchmark, for example `make bench NAME=solver`.
NAME ?= filter
bench: .venv-bench/ready
	.venv-bench/bin/python benchmarks/$(NAME).py

.venv/ready: EXTRAS = ros
.venv-test/ready: EXTRAS = ros,sim,test
.venv-bench/ready: EXTRAS = ros,sim,bench

.venv/ready .venv-test/ready .venv-bench/ready: setup.py
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable ".[$(EXTRAS)]"
	touch $@
