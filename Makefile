# make && make install && make installcheck, as for any extension.
# docs/development.md lists the other targets.

PG_CONFIG ?= pg_config
BUILD ?= build
VERSION_LSS := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" extension/lss.control)

.DEFAULT_GOAL := all
MAKEFLAGS += --no-print-directory

MODULEDIR = extension
DATA = extension/lss.control $(wildcard extension/lss--*--*.sql)
DATA_built = $(BUILD)/lss--$(VERSION_LSS).sql
REGRESS = $(sort $(basename $(notdir $(wildcard sql/*.sql))))
REGRESS_OPTS = --outputdir=$(BUILD)/regress --encoding=UTF8 \
  --load-extension=postgis --load-extension=lss
EXTRA_CLEAN = $(BUILD)
override with_llvm = no

# The targets that install packages have to start on a machine without PostgreSQL.
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))
ifdef PGXS
include $(PGXS)
ifeq ($(filter 15 16 17 18,$(MAJORVERSION)),)
$(error lss supports PostgreSQL 15 to 18, but '$(PG_CONFIG)' is that of $(MAJORVERSION). Set PG_CONFIG)
endif
else
all install installcheck:
	@echo "PostgreSQL's server headers were not found with '$(PG_CONFIG)'. Set PG_CONFIG," \
	  "or run 'make packages' on Debian." >&2; exit 1
clean:
	rm -rf $(BUILD)
endif

include src/compile.mk
include src/extension.mk
include src/tools.mk
include src/map/map.mk
include test/test.mk
include test/lint.mk
include test/safety.mk
include extension/package.mk
