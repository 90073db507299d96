# The commands stdw and lss-bench.

# stdw makes courses with the arithmetic of lss.course. libstdw.a has a copy, so it needs no libcore.a.
RECKONING = $(addprefix src/core/,course/course.cpp course/geodesic.cpp course/reckoning.cpp host.cpp)
STDW_OBJECTS := $(call objects,$(filter-out src/stdw/main.cpp,$(call sources,src/stdw)) $(RECKONING))
BENCH_OBJECTS := $(call objects,$(filter-out src/bench/main.cpp,$(call sources,src/bench)))
SCENARIOS := $(sort $(wildcard src/stdw/scenarios/*.toml))
TOOLS := $(BUILD)/bin/stdw $(BUILD)/bin/lss-bench

# pg_config's bindir is on nobody's PATH on Debian, so the commands go to /usr/local. Somebody who
# may not write there is installing into a PostgreSQL of their own, and gets them beside psql.
PREFIX ?= $(if $(DESTDIR)$(shell test -w /usr/local && echo yes),/usr/local,$(abspath $(bindir)/..))

TOOL_FLAGS = -I$(BUILD)/gen $(addprefix -idirafter ,$(includedir)) \
  -DTOML_HEADER_ONLY=0 -DTOML_SHARED_LIB=1
STDW_LIBS = -lcsv -ltomlplusplus -lpng -lfmt -pthread
BENCH_LIBS = $(addprefix -L,$(libdir)) -lpq $(STDW_LIBS)

TOOL_HEADERS = CLI/CLI.hpp csv.h fmt/format.h libpq-fe.h nlohmann/json.hpp png.h toml++/toml.h
missing_headers = $(shell \
  for header in $(1); do \
    printf '\043if !__has_include(<%s>)\n%s\n\043endif\n' $$header $$header; \
  done | $(CXX) $(TOOL_FLAGS) -E -P -x c++ - 2>/dev/null)
MISSING_HEADERS := $(call missing_headers,$(TOOL_HEADERS))

$(BUILD)/src/stdw/%.o $(BUILD)/src/bench/%.o: AREA_FLAGS = $(TOOL_FLAGS)
$(call objects,$(call sources,src/stdw src/bench)): | $(BUILD)/gen/scenarios.inc

$(BUILD)/gen/scenarios.inc: $(SCENARIOS) $(call stamp,scenarios,$(SCENARIOS))
	$(call say,GEN) for file in $(SCENARIOS); do \
	  printf '{"%s", R"toml(' $$(basename $$file .toml); cat $$file; echo ')toml"},'; \
	done >$@

$(BUILD)/libstdw.a: $(STDW_OBJECTS) $(call stamp,stdw,$(STDW_OBJECTS))
	$(archive)

$(BUILD)/libbench.a: $(BENCH_OBJECTS) $(call stamp,bench,$(BENCH_OBJECTS))
	$(archive)

$(BUILD)/bin/stdw: $(BUILD)/src/stdw/main.o $(BUILD)/libstdw.a
	$(link) $(STDW_LIBS)

$(BUILD)/bin/lss-bench: $(BUILD)/src/bench/main.o $(BUILD)/libbench.a $(BUILD)/libstdw.a
	$(link) $(BENCH_LIBS)

.PHONY: stdw lss-bench tools install-tools uninstall-tools
stdw: $(BUILD)/bin/stdw
lss-bench: $(BUILD)/bin/lss-bench

ifeq ($(strip $(MISSING_HEADERS)),)
tools: $(TOOLS)

install-tools: tools
	install -D -m 755 -t '$(DESTDIR)$(PREFIX)/bin' $(TOOLS)
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/share/lss/scenarios' $(SCENARIOS)
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/lib' $(BUILD)/libstdw.a
	for header in $$(cd src && find stdw -name '*.h'); do \
	  install -D -m 644 src/$$header '$(DESTDIR)$(PREFIX)/include/'$$header; done
else
tools:
	@echo 'stdw and lss-bench are left out: $(strip $(MISSING_HEADERS)) not found.' >&2
	@echo "On Debian they need: $$(test/harness/packages list tools)" >&2

install-tools: tools
endif

uninstall-tools:
	rm -f '$(DESTDIR)$(PREFIX)/bin/stdw' '$(DESTDIR)$(PREFIX)/bin/lss-bench'
	rm -f '$(DESTDIR)$(PREFIX)/lib/libstdw.a'
	rm -rf '$(DESTDIR)$(PREFIX)/share/lss' '$(DESTDIR)$(PREFIX)/include/stdw'

ifdef PGXS
all: tools
install: install-tools
uninstall: uninstall-tools
endif
