# The server module and its install script.

CORE_OBJECTS := $(call objects,$(call sources,src/core))
# CHECKING=1 makes the module with assertions and wait points, beside the plain one.
MODULE_BUILD = $(BUILD)$(if $(CHECKING),/checking)
PG_OBJECTS := $(patsubst %.cpp,$(MODULE_BUILD)/%.o,$(call sources,src/pg))
SQL_PARTS := $(sort $(wildcard extension/sql/*.sql))

SERVER_FLAGS = -D_GNU_SOURCE -isystem $(includedir_server)
$(BUILD)/src/pg/%.o: AREA_FLAGS = $(SERVER_FLAGS)
$(BUILD)/checking/%.o: AREA_FLAGS = $(SERVER_FLAGS) -DLSS_CHECKING
$(BUILD)/checking/%.o: %.cpp $(FLAGS_STAMP)
	$(compile)

# The C++ driver links nothing from an empty list, hence the library named outright.
$(MODULE_BUILD)/lss.so: $(CORE_OBJECTS) $(PG_OBJECTS) \
  $(call stamp,module$(CHECKING),$(CORE_OBJECTS) $(PG_OBJECTS))
	$(link) -shared -lstdc++

$(BUILD)/libcore.a: $(CORE_OBJECTS) $(call stamp,core,$(CORE_OBJECTS))
	$(archive)

$(DATA_built): $(SQL_PARTS) $(call stamp,sql,$(SQL_PARTS))
	$(call say,SQL) { \
	  printf '%s\n' '\echo Use "CREATE EXTENSION lss CASCADE" to load this file. \quit'; \
	  for part in $(SQL_PARTS); do echo; cat $$part; done; } >$@

.PHONY: extension install-extension install-module uninstall-module
extension: $(MODULE_BUILD)/lss.so $(DATA_built)

install-module: $(MODULE_BUILD)/lss.so
	install -D -m 755 $< '$(DESTDIR)$(pkglibdir)/lss.so'

uninstall-module:
	rm -f '$(DESTDIR)$(pkglibdir)/lss.so'

# PGXS's own install builds everything first; this one leaves the tools alone.
install-extension: extension install-module
	install -D -m 644 -t '$(DESTDIR)$(datadir)/extension' $(DATA) $(DATA_built)

ifdef PGXS
all: extension
install: install-module
uninstall: uninstall-module
installcheck: | $(BUILD)/regress
endif

$(BUILD)/regress:
	@mkdir -p $@
