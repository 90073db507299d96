# How every C++ file is compiled. Objects mirror the tree under $(BUILD).

# $(call sources,DIR): the .cpp files below DIR, at any depth.
sources = $(sort $(shell find $(1) -name '*.cpp' 2>/dev/null))
objects = $(patsubst %.cpp,$(BUILD)/%.o,$(1))

# $(call stamp,NAME,TEXT): a file that changes when TEXT does. As a prerequisite, it rebuilds a
# target after its flags have changed or one of its sources has gone.
stamp = $(eval stamp_text_$(1) = $(2))$(BUILD)/stamps/$(1)
$(BUILD)/stamps/%: FORCE
	@mkdir -p $(@D)
	@echo '$(stamp_text_$*)' | cmp -s - $@ || echo '$(stamp_text_$*)' >$@
.PHONY: FORCE

CCACHE ?= $(shell command -v ccache)
OPTIMIZE ?= -O2 -g

# Keys are stored, so every machine has to round alike: no fused multiply-add.
LANGUAGE_FLAGS = -std=c++20 -ffp-contract=off -fno-strict-aliasing -fwrapv -Wall -Wextra \
  -Isrc -DLSS_VERSION=\"$(VERSION_LSS)\"
CODE_FLAGS = -fPIC -fvisibility=hidden -fvisibility-inlines-hidden -fstack-protector-strong \
  -fno-omit-frame-pointer $(if $(WERROR),-Werror) $(SANITIZE)

# $(call say,VERB) prints one short line in place of the command, unless V=1.
say = $(if $(V),,@echo '  $(1) $@';) mkdir -p $(@D);

# AREA_FLAGS is set for each folder: its include paths and definitions.
compile = $(call say,CXX) $(CCACHE) $(CXX) $(OPTIMIZE) $(LANGUAGE_FLAGS) $(CODE_FLAGS) $(AREA_FLAGS) \
  '-ffile-prefix-map=$(CURDIR)=.' -MMD -MP -c $< -o $@
FLAGS_STAMP := $(call stamp,flags,$(CXX) $(OPTIMIZE) $(LANGUAGE_FLAGS) $(CODE_FLAGS) $(PGXS))
$(BUILD)/%.o: %.cpp $(FLAGS_STAMP)
	$(compile)

link = $(call say,LINK) $(CXX) $(SANITIZE) $(LDFLAGS) -o $@ $(filter %.o,$^) $(filter %.a,$^)
archive = $(call say,AR) rm -f $@; ar crs $@ $(filter %.o,$^)

-include $(shell find $(BUILD)/src $(BUILD)/checking $(BUILD)/test -name '*.d' 2>/dev/null)
