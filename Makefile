# `make demo` and `make test` set up everything they need, Debian packages included.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
export PATH := $(CURDIR)/$(BIN):$(PATH):/usr/sbin

DEMO_PACKAGES := gcc libc6-dev python3-dev python3-venv libffi-dev libsndfile1 mosquitto
TEST_PACKAGES := $(DEMO_PACKAGES) git libasound2-dev libusb-1.0-0 openssl espeak-ng chromium \
	chromium-driver clang clang-format clang-tidy libclang-rt-dev shellcheck qemu-user \
	gcc-aarch64-linux-gnu libc6-dev-arm64-cross gcc-arm-linux-gnueabihf libc6-dev-armhf-cross
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
BUILD_INPUTS := pyproject.toml csrc/build_ffi.py $(wildcard csrc/*.c csrc/*.h)

# Installs those of the named Debian packages that are missing.
define apt_install
	@missing=$$(for name in $(1); do \
		dpkg-query -W -f='$${Status}' $$name 2>/dev/null | grep -q 'ok installed' || echo $$name; \
	done); \
	if [ -n "$$missing" ]; then $(SUDO) apt-get update -q && $(SUDO) env \
		DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends $$missing; fi
endef

.PHONY: demo test dev lint demo-packages test-packages clean

demo: $(VENV)/.core
	$(BIN)/edge-doa demo

test: dev
	$(BIN)/pytest -n 4

dev: $(VENV)/.dev $(VENV)/.core

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf $(VENV) build dist *.egg-info edge/*.so

demo-packages:
	$(call apt_install,$(DEMO_PACKAGES))

test-packages:
	$(call apt_install,$(TEST_PACKAGES))

$(BIN)/pip: | demo-packages
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: $(BUILD_INPUTS) | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip test-packages
	$(BIN)/pip install -q -e '.[dev]'
	touch $@ $(VENV)/.core
