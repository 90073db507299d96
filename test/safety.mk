# Slow checks, outside the quick CI: sanitizers, valgrind, fuzzing and the other versions of PostgreSQL.

SANITIZERS = -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all \
  -D_GLIBCXX_ASSERTIONS

# The server cannot load a sanitized module, so the sanitized tools meet the plain one.
.PHONY: sanitize
sanitize:
	@$(packages) extension tools server test
	@$(MAKE) $(parallel) extension
	@$(MAKE) $(parallel) BUILD=$(BUILD)/sanitize OPTIMIZE='-O1 -g1' SANITIZE='$(SANITIZERS)' \
	  tools unit-programs
	+@PATH='$(abspath $(BUILD))/sanitize/bin':"$$PATH" $(test_server) --extension-only \
	  env BUILD=$(BUILD)/sanitize $(suites) unit cli

.PHONY: valgrind
valgrind:
	@$(packages) extension server valgrind
	@$(MAKE) $(parallel) extension
	+@test/harness/valgrind $(suites) regress

FUZZ_SECONDS ?= 30
FUZZ_CXX ?= $$(command -v clang++-22 || command -v clang++-19 || echo clang++)
FUZZ_TARGETS = $(patsubst test/fuzz/%_fuzz.cpp,%,$(filter %_fuzz.cpp,$(wildcard test/fuzz/*$(T)*)))
$(BUILD)/test/fuzz/%.o: AREA_FLAGS = $(TEST_FLAGS)

$(BUILD)/bin/fuzz-%: $(BUILD)/test/fuzz/%_fuzz.o $(addprefix $(BUILD)/lib,bench.a stdw.a core.a)
	$(link) -fsanitize=fuzzer $(BENCH_LIBS)

# New inputs gather under $(BUILD); test/fuzz/corpus/NAME and test/fuzz/NAME.dict are optional seeds.
run-fuzz-%: $(BUILD)/bin/fuzz-% FORCE
	@mkdir -p $(BUILD)/corpus/$*
	@$< -max_total_time=$(FUZZ_SECONDS) -timeout=10 -artifact_prefix=$(BUILD)/$*- \
	  $(addprefix -dict=,$(wildcard test/fuzz/$*.dict)) $(BUILD)/corpus/$* \
	  $(wildcard test/fuzz/corpus/$*) 2>$(BUILD)/$*.log || { tail -n 60 $(BUILD)/$*.log; exit 1; }
	@echo "$*: $$(tail -n 1 $(BUILD)/$*.log)"

.PHONY: fuzz
fuzz:
	$(if $(FUZZ_TARGETS),,$(error no fuzz target matches '$(T)'))
	@$(packages) extension tools fuzz
	@$(MAKE) $(parallel) -k BUILD=$(BUILD)/fuzz CXX="$(FUZZ_CXX)" OPTIMIZE='-O1 -g1' \
	  SANITIZE='-fsanitize=fuzzer-no-link $(SANITIZERS)' $(addprefix run-fuzz-,$(FUZZ_TARGETS))

# Debian 13 has PostgreSQL 17 and PostGIS 3.5. The folder is kept for the next run.
TRIXIE ?= /var/tmp/lss-trixie
SUITE ?= test

.PHONY: test-pg17
test-pg17:
	@test/harness/debian create trixie '$(TRIXIE)'
	@test/harness/debian run '$(TRIXIE)' make $(SUITE) WERROR=1 JOBS=$(JOBS) T='$(T)'

# Debian has neither PostgreSQL 16 nor 18, so they come from conda-forge. Their folders are kept too.
CONDA_ROOT ?= /var/tmp/lss-conda

.PHONY: test-pg16 test-pg18
test-pg16 test-pg18: test-pg%:
	@$(packages) extension tools server test
	+@test/harness/conda $* '$(CONDA_ROOT)/$*' $(SUITE) BUILD=$(BUILD)/pg$* WERROR=1 JOBS=$(JOBS) T='$(T)'
