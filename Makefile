# `make demo` and `make test` need only Python and a C compiler. The rest needs `make corpora`.
PYTHON ?= python3
VENV ?= .venv
CORPORA ?= data/corpora

BIN := $(VENV)/bin
KERNELS := $(shell find hmmtag -name "*.pyx" -o -name "*.pxd" -o -name "*.h")

# Without cached bytecode, every run of the command would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint corpora accuracy distillation subwords bench sanitize packages lowest
.PHONY: plain windows arm wheels clean
.DELETE_ON_ERROR:

demo: $(VENV)/built
	$(BIN)/hmmtag tag --output-format slash data/sample.txt
	$(BIN)/hmmtag tag -m en-ner --output-format entities data/sample.txt

test: $(VENV)/tools
	CORPORA=$(abspath $(CORPORA)) $(BIN)/pytest -q -n 2

lint: $(VENV)/tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

corpora:
	$(PYTHON) scripts/corpora.py $(CORPORA)

accuracy: $(VENV)/tools
	$(BIN)/python scripts/accuracy.py $(CORPORA)
	$(BIN)/python scripts/treebanks.py $(CORPORA)

distillation: $(VENV)/tools
	$(BIN)/python scripts/distillation.py $(CORPORA) build/distillation

include scripts/english/models.mk

# The bundled subword table, for comparison. Saved models need its bytes, so it is never replaced.
subwords:
	$(PYTHON) -m venv build/subwords
	build/subwords/bin/pip install -q numpy safetensors huggingface_hub
	build/subwords/bin/python scripts/subwords.py build/subwords/subwords-1.npz

# The product as users install it, and the peers apart from it.
bench: build/peers/installed build/spacy/installed build/release/installed
	$(PYTHON) -m venv --clear build/bench
	build/bench/bin/pip install -q ".[plot]"
	build/bench/bin/python scripts/benchmark.py $(CORPORA) build/peers/bin/python \
	  build/spacy/bin/python build/release/bin/python --plot docs/speed.svg

# The fuzz tests, on a copy built with bounds checks and AddressSanitizer. It needs gcc.
sanitize: $(VENV)/tools
	rm -rf build/sanitize && mkdir -p build/sanitize
	git ls-files | tar -cf - -T - | tar -xf - -C build/sanitize
	HMMTAG_SANITIZE=1 $(BIN)/pip install -q --no-deps --target build/sanitize/site ./build/sanitize
	cd build/sanitize && rm -r hmmtag && PYTHONPATH=$$PWD/site PYTHONMALLOC=malloc \
	  LD_PRELOAD=$$(gcc -print-file-name=libasan.so) ASAN_OPTIONS=detect_leaks=0 \
	  $(abspath $(BIN))/pytest -q tests/test_fuzz.py tests/core/test_hash_tables.py \
	  tests/core/test_kernels.py tests/inference tests/tokenizer/test_unicode.py

# Install from a wheel, an sdist and a git URL, and run each outside the checkout.
packages: $(VENV)/tools
	rm -rf dist && $(BIN)/python -m build > /dev/null
	$(PYTHON) -m venv --clear build/user
	set -e; for source in dist/*.whl dist/*.tar.gz git+file://$(CURDIR); do \
	  build/user/bin/pip install -q $$source; \
	  (cd / && echo "The dog sleeps." | $(CURDIR)/build/user/bin/hmmtag tag --output-format slash) \
	    | grep -x 'The/DET dog/NOUN sleeps/VERB ./PUNCT'; \
	  build/user/bin/pip uninstall -q -y hmmtag; \
	done

# A quick test with every dependency at the lowest version that pyproject.toml allows.
lowest:
	rm -rf build/lowest && mkdir -p build/lowest/source
	git ls-files | tar -cf - -T - | tar -xf - -C build/lowest/source
	$(PYTHON) -m venv build/lowest
	build/lowest/bin/pip install -q $$($(PYTHON) scripts/lowest.py) pytest pytest-xdist hypothesis regex
	build/lowest/bin/pip install -q --no-build-isolation --no-deps -e build/lowest/source
	cd build/lowest/source && ../bin/pytest -q -n 2 tests/cli tests/storage/test_released.py \
	  tests/api/test_tagger.py tests/formats/tabular/test_rows.py tests/parallel/test_cluster.py

# The builds for other platforms, each tested here. docs/platforms.md lists what they need.
plain windows arm: $(VENV)/tools
	$(BIN)/python scripts/platforms.py $@ $(CORPORA)

# A wheel for this processor and each of these Pythons, installed and run without a compiler.
PYTHONS ?= $(PYTHON)
wheels:
	rm -rf build/wheels dist && $(PYTHON) -m venv build/wheels/tools
	build/wheels/tools/bin/pip install -q auditwheel patchelf
	set -e; tools=$(CURDIR)/build/wheels/tools/bin; user=$(CURDIR)/build/wheels/user/bin; \
	for python in $(PYTHONS); do \
	  rm -rf build/wheels/source && mkdir build/wheels/source; \
	  git ls-files | tar -cf - -T - | tar -xf - -C build/wheels/source; \
	  $$python -m venv --clear build/wheels/user; \
	  $$user/pip wheel -q --no-deps -w build/wheels/source/dist ./build/wheels/source; \
	  PATH=$$tools:$$PATH auditwheel repair -w dist build/wheels/source/dist/*.whl; \
	  PATH=$$user $$user/pip install -q --only-binary :all: --no-index --no-deps -f dist hmmtag; \
	  PATH=$$user $$user/pip install -q --only-binary :all: hmmtag pytest hypothesis; \
	  rm -r build/wheels/source/hmmtag; \
	  (cd build/wheels/source && PATH=$$user $$user/python -m pytest -q -o addopts= \
	    -W error::FutureWarning $(WHEEL_TESTS)); \
	  (cd / && echo "The dog sleeps." | PATH=$$user $$user/hmmtag tag --output-format slash) \
	    | grep -x 'The/DET dog/NOUN sleeps/VERB ./PUNCT'; \
	done
WHEEL_TESTS ?= tests/storage/test_released.py tests/core/test_kernels.py

clean:
	rm -rf $(VENV) build dist *.egg-info
	find hmmtag \( -name "*.so" -o -name "*.c" \) -delete

# An editable install does not rebuild its kernels, so they are prerequisites.
$(VENV)/tools: EXTRAS = [dev]
$(VENV)/built $(VENV)/tools: pyproject.toml setup.py $(KERNELS)
	test -d $(VENV) || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e ".$(EXTRAS)"
	touch $@ $(VENV)/built

build/peers/installed:
	$(PYTHON) -m venv build/peers
	build/peers/bin/pip install -q rustling nltk python-crfsuite hmmlearn ufal.udpipe
	touch $@

# spaCy's models are in no index of pip. It fetches them itself, and conda-forge has them too.
build/spacy/installed:
	if command -v micromamba; then \
	  micromamba create -qy -p $(CURDIR)/build/spacy -c conda-forge \
	    python=3.11 spacy spacy-model-en_core_web_sm click; \
	else \
	  $(PYTHON) -m venv build/spacy && build/spacy/bin/pip install -q spacy \
	  && build/spacy/bin/python -m spacy download en_core_web_sm; \
	fi
	touch $@

RELEASE := f5f0061
build/release/installed:
	$(PYTHON) -m venv build/release
	build/release/bin/pip install -q git+file://$(CURDIR)@$(RELEASE)
	touch $@
