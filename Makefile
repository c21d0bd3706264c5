# Each part of the project has its rules in mk/. This file holds what they share.

BUILD ?= $(or $(SPINDLE_BUILD),build)
export SPINDLE_BUILD := $(BUILD)
ifeq ($(origin CC),default)
CC := gcc
endif

PYTHON ?= /usr/bin/python3
JOBS ?= $(shell nproc)
# For a make that a recipe starts once the packages are installed.
IN_PARALLEL = --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,--jobs=$(JOBS))

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
MAKEFLAGS += --no-builtin-rules

# Warnings are errors only with WERROR=1, so that a newer compiler does not stop a student.
WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla \
	$(if $(WERROR),-Werror)
COMMON_CFLAGS := -std=gnu11 -D_GNU_SOURCE -I. -g -MMD -MP -fno-strict-aliasing $(WARNINGS)

# `make V=1` shows the commands.
quiet = $(if $(V),,@printf '  %-6s %s\n' '$(1)' '$@';) mkdir -p $(@D);

FS_SOURCES := $(sort $(wildcard fs/*/*.c fs/*/*/*.c))
HOST_SOURCES := $(FS_SOURCES) $(sort $(wildcard tools/host/*.c))

# A flavour compiles any source into $(BUILD)/FLAVOUR/ with FLAVOUR_CC and FLAVOUR_CFLAGS.
objects = $(patsubst %,$(BUILD)/$(1)/%.o,$(basename $(2)))
define flavour
$(BUILD)/$(1)/%.o: %.c
	$$(call quiet,CC) $$($(1)_CC) $$(COMMON_CFLAGS) $$($(1)_CFLAGS) -c $$< -o $$@
$(BUILD)/$(1)/%.o: %.S
	$$(call quiet,AS) $$($(1)_CC) $$(COMMON_CFLAGS) $$($(1)_CFLAGS) -c $$< -o $$@
endef

# $(call program,FLAVOUR,NAME,SOURCES[,LIBRARIES]) links $(BUILD)/FLAVOUR/bin/NAME.
define program
$(BUILD)/$(1)/bin/$(2): $(call objects,$(1),$(3))
	$$(call quiet,LINK) $$($(1)_CC) $$($(1)_CFLAGS) $$^ $(4) -o $$@
endef

# Tools for this machine.
host_CC := $(CC)
host_CFLAGS := -O2 -DDEBUG_CHECKS=0
$(eval $(call flavour,host))

# The same under the sanitizers, for tests.
checked_CC := $(CC)
checked_CFLAGS := -O1 -DDEBUG_CHECKS=1 -fsanitize=address,undefined -fno-sanitize-recover=all \
	-fno-omit-frame-pointer
$(eval $(call flavour,checked))

# Static programs for the guest, which also run on Linux.
guest_CC := musl-gcc
guest_CFLAGS := -O2 -DDEBUG_CHECKS=0 -static
$(eval $(call flavour,guest))

include $(sort $(wildcard mk/*.mk))
-include $(shell find $(BUILD) -name '*.d' -type f 2>/dev/null)

.PHONY: all
all:
