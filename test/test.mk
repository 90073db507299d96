# Unit tests: one program for each folder of test/unit.

AREA ?= $(notdir $(wildcard test/unit/core test/unit/stdw test/unit/bench))
UNIT_PROGRAMS = $(addprefix $(BUILD)/bin/unit-,$(AREA))
UNIT_LIBS = -lrapidcheck -lgmock -lgtest_main -lgtest -pthread
TEST_FLAGS = $(TOOL_FLAGS) -Itest

# Optimising the tests themselves takes longer than running them.
$(BUILD)/test/unit/%.o: AREA_FLAGS = $(TEST_FLAGS) -O0 -g1
$(call objects,$(call sources,test)): | $(BUILD)/gen/scenarios.inc

unit_objects = $(call objects,$(call sources,test/unit/$(1))) \
  $(call stamp,unit-$(1),$(call sources,test/unit/$(1)))

$(BUILD)/bin/unit-core: $(call unit_objects,core) $(BUILD)/libcore.a
	$(link) $(UNIT_LIBS)

$(BUILD)/bin/unit-stdw: $(call unit_objects,stdw) $(BUILD)/libstdw.a
	$(link) $(STDW_LIBS) $(UNIT_LIBS)

$(BUILD)/bin/unit-bench: $(call unit_objects,bench) $(BUILD)/libbench.a $(BUILD)/libstdw.a
	$(link) $(BENCH_LIBS) $(UNIT_LIBS)

.PHONY: unit
unit: $(UNIT_PROGRAMS)
	@for program in $^; do RC_PARAMS=seed=1 $$program --gtest_brief=1 || exit; done
