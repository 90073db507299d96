# Tests, the demo and the benchmarks. The targets that people run install packages, then build in
# a second make, which sees what was installed.

JOBS ?= $(shell nproc)
parallel = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))
packages = test/harness/packages install
export BUILD PG_CONFIG

TEST_FLAGS = $(TOOL_FLAGS) -Itest
$(call objects,$(call sources,test)): | $(BUILD)/gen/scenarios.inc

.PHONY: packages
packages:
	@$(packages) extension tools server

# Unit tests: one program for each folder of test/unit.

AREA ?= $(notdir $(wildcard test/unit/core test/unit/stdw test/unit/bench))
UNIT_LIBS = -lrapidcheck -lgmock -lgtest_main -lgtest -pthread

# Optimising the tests themselves takes longer than running them.
$(BUILD)/test/unit/%.o: AREA_FLAGS = $(TEST_FLAGS) -O0 -g1

unit_objects = $(call objects,$(call sources,test/unit/$(1))) \
  $(call stamp,unit-$(1),$(call sources,test/unit/$(1)))

$(BUILD)/bin/unit-core: $(call unit_objects,core) $(BUILD)/libcore.a
	$(link) $(UNIT_LIBS)

$(BUILD)/bin/unit-stdw: $(call unit_objects,stdw) $(BUILD)/libstdw.a
	$(link) $(STDW_LIBS) $(UNIT_LIBS)

$(BUILD)/bin/unit-bench: $(call unit_objects,bench) $(BUILD)/libbench.a $(BUILD)/libstdw.a
	$(link) $(BENCH_LIBS) $(UNIT_LIBS)

.PHONY: unit-programs
unit-programs: $(addprefix $(BUILD)/bin/unit-,$(AREA))

# The suites. T=NAME picks tests within one.

SERVER_SUITES = regress pgtap isolation cluster cli
test_server = test/harness/server run -c fsync=off $(SERVER_OPTIONS)
suites = test/harness/suites $(if $(T),--only '$(T)') --areas '$(AREA)'

.PHONY: test unit $(SERVER_SUITES)
test $(SERVER_SUITES): export CHECKING = 1
test:
	@$(packages) extension tools server test
	@$(MAKE) $(parallel) all unit-programs
	+@$(test_server) $(suites) unit $(SERVER_SUITES)

unit:
	@$(packages) extension tools test
	@$(MAKE) $(parallel) unit-programs
	@$(suites) unit

$(SERVER_SUITES):
	@$(packages) extension tools server test
	@$(MAKE) $(parallel) $(if $(filter cli,$@),all,extension)
	+@$(test_server) $(if $(filter cli,$@),,--extension-only) $(suites) $@

# The demo and the benchmarks. Only their results go to standard output.

SHARED_BUFFERS ?= 2GB

# FILE reaches the script through the environment, so that no character in it needs quoting. PWD
# is where the user stood, which differs under make -C.
unexport FILE FENCES
map: export LSS_DEMO_FENCES := $(if $(filter command line,$(origin FENCES)),$(value FENCES))
demo map: export LSS_DEMO_FILE := $(if $(filter command line,$(origin FILE)),$(value FILE))
demo map: export LSS_DEMO_FROM := $(PWD)

.PHONY: demo map bench bench-watch bench-courses micro ready
ready:
	@$(packages) extension tools server >&2
	@$(MAKE) -s $(parallel) all >&2

demo:
	+@test/harness/demo $(ARGS)

map:
	+@test/harness/map $(ARGS) -- $(MAP_ARGS)

bench_server = test/harness/server run -c shared_buffers=$(SHARED_BUFFERS) -c max_wal_size=16GB \
  -c checkpoint_timeout=1h -c maintenance_work_mem=512MB $(SERVER_OPTIONS)

bench: ready
	+@$(bench_server) lss-bench run $(ARGS)

bench-watch: ready
	+@$(bench_server) lss-bench watch $(ARGS)

bench-courses: ready
	+@$(bench_server) -c lss.watch_memory=4GB lss-bench courses $(ARGS)

MICRO_PROGRAMS = $(patsubst test/micro/%.cpp,$(BUILD)/bin/micro-%,$(wildcard test/micro/*$(T)*.cpp))
$(BUILD)/test/micro/%.o: AREA_FLAGS = $(TEST_FLAGS)

$(BUILD)/bin/micro-%: $(BUILD)/test/micro/%.o $(BUILD)/libcore.a $(BUILD)/libstdw.a
	$(link) $(STDW_LIBS) -lbenchmark_main -lbenchmark

micro:
	$(if $(MICRO_PROGRAMS),,$(error no micro-benchmark matches '$(T)'))
	@$(packages) extension tools micro >&2
	@$(MAKE) -s $(parallel) $(MICRO_PROGRAMS) >&2
	@for program in $(MICRO_PROGRAMS); do $$program $(ARGS) || exit; done
