# The command lss-map, and lss-map-demo, which fills the database of `make map` and is not installed.

LEAFLET ?= /usr/share/javascript/leaflet
LEAFLET_JS := $(firstword $(wildcard $(LEAFLET)/leaflet.min.js $(LEAFLET)/leaflet.js))
MAP_PAGE := $(sort $(wildcard src/map/page/*)) $(LEAFLET_JS) $(wildcard $(LEAFLET)/leaflet.css)
MAP_MISSING := $(strip $(MISSING_HEADERS) $(call missing_headers,microhttpd.h) \
  $(if $(LEAFLET_JS),,$(LEAFLET)/leaflet.js))

MAP_SOURCES := $(filter-out src/map/demo/%,$(call sources,src/map))
MAP_DEMO_SOURCES := $(call sources,src/map/demo) src/map/flags.cpp
MAP_LIBS = $(call objects,$(call sources,src/bench/db)) $(BUILD)/libstdw.a

$(BUILD)/src/map/%.o: AREA_FLAGS = $(TOOL_FLAGS)
$(BUILD)/src/map/web/site.o: $(BUILD)/gen/map_page.inc

$(BUILD)/gen/map_page.inc: $(MAP_PAGE) $(call stamp,map-page,$(MAP_PAGE))
	$(call say,GEN) for file in $(MAP_PAGE); do \
	  printf '{"/%s", R"lss_page(' $$(basename $$file | sed 's/\.min//'); \
	  sed '/^\/[/*]. sourceMappingURL=/d' $$file; echo ')lss_page"},'; \
	done >$@

$(BUILD)/bin/lss-map: $(call objects,$(MAP_SOURCES)) $(call stamp,map,$(MAP_SOURCES)) $(MAP_LIBS)
	$(link) -Wl,--as-needed $(BENCH_LIBS) -lmicrohttpd

$(BUILD)/bin/lss-map-demo: $(call objects,$(MAP_DEMO_SOURCES)) $(MAP_LIBS)
	$(link) $(BENCH_LIBS)

.PHONY: lss-map install-map uninstall-map
tools: lss-map
install-tools: install-map
uninstall-tools: uninstall-map

ifeq ($(MAP_MISSING),)
lss-map: $(BUILD)/bin/lss-map $(BUILD)/bin/lss-map-demo

install-map: lss-map
	install -D -m 755 -t '$(DESTDIR)$(PREFIX)/bin' $(BUILD)/bin/lss-map
else
lss-map:
	@echo 'lss-map is left out: $(MAP_MISSING) not found.' >&2
	@echo "On Debian it needs: $$(test/harness/packages list tools)" >&2

install-map: lss-map
endif

uninstall-map:
	rm -f '$(DESTDIR)$(PREFIX)/bin/lss-map'
