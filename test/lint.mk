# Formatting and static checks. FILES='...' limits them to some files.

# Releases of clang-format disagree in details; the tree follows 14, which Debian 12 has.
CLANG_FORMAT ?= $(or $(shell command -v clang-format-14),clang-format)
CLANG_TIDY ?= $(shell command -v clang-tidy-22 || command -v clang-tidy-19 || echo clang-tidy)
PRETTIER_FLAGS = --print-width 100 --single-quote

FILES ?= $(sort $(shell find src test -name '*.cpp' -o -name '*.h' -o -name '*.sh' -o -name '*.bash'; \
  find docs -name '*.py'; find src/map test/map -name '*.js' -o -name '*.mjs'; \
  grep -rlE '^.!/(usr/bin/env |bin/)(ba)?sh' .ci docker extension test))
CXX_FILES = $(filter %.cpp %.h,$(FILES))
PYTHON_FILES = $(filter %.py,$(FILES))
JS_FILES = $(filter %.js %.mjs,$(FILES))
SCRIPT_FILES = $(filter-out %.cpp %.h %.py %.js %.mjs,$(FILES))

.PHONY: lint format format-check shellcheck python-check js-check include-order tidy
lint:
	@$(packages) extension tools test micro lint
	@$(MAKE) $(parallel) -k -O format-check shellcheck python-check js-check include-order tidy

format:
	@$(packages) lint
	@$(if $(CXX_FILES),$(CLANG_FORMAT) -i $(CXX_FILES))
	@$(if $(JS_FILES),$$(test/harness/node-modules)/.bin/prettier --log-level warn --write \
	  $(PRETTIER_FLAGS) $(JS_FILES))

format-check:
	@$(if $(CXX_FILES),$(CLANG_FORMAT) --dry-run -Werror $(CXX_FILES))

shellcheck:
	@$(if $(SCRIPT_FILES),shellcheck -x -P SCRIPTDIR $(SCRIPT_FILES))

# Debian's own Python is the one that has psycopg.
python-check:
	@$(if $(PYTHON_FILES),/usr/bin/python3 -m flake8 --max-line-length 100 $(PYTHON_FILES))
	@$(if $(PYTHON_FILES),/usr/bin/python3 -m mypy --strict --no-error-summary \
	  --cache-dir $(BUILD)/mypy $(PYTHON_FILES))

# The page of lss-map is typed by its JSDoc comments, and is checked as a whole.
js-check:
ifneq ($(JS_FILES),)
	@modules=$$(test/harness/node-modules) && \
	  $$modules/.bin/tsc -p src/map/tsconfig.json --typeRoots $$modules/@types && \
	  NODE_PATH=$$modules $$modules/.bin/eslint -c test/map/eslint.config.cjs $(JS_FILES) && \
	  $$modules/.bin/prettier --log-level warn --check $(PRETTIER_FLAGS) $(JS_FILES)
endif

include-order:
	@test/harness/include-order src

tidy: $(addprefix tidy/,$(filter %.cpp,$(FILES)))

# Without carets, clang does not count aloud the warnings that it hides in system headers.
tidy/src/map/web/site.cpp: $(BUILD)/gen/map_page.inc
tidy/%: $(BUILD)/gen/scenarios.inc FORCE
	@echo '  TIDY $*'
	@$(CLANG_TIDY) --quiet $* -- $(LANGUAGE_FLAGS) -fno-caret-diagnostics \
	  $(if $(filter src/pg/%,$*),$(SERVER_FLAGS),$(TEST_FLAGS))
