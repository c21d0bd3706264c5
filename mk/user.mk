# The programs of the root file system, and the boot disk: see docs/running.md.

USER_SOURCES := $(wildcard user/bin/*.c user/examples/*.c)
$(foreach source,$(USER_SOURCES),\
	$(eval $(call program,guest,$(basename $(notdir $(source))),$(source))))
$(eval $(call program,guest,init,$(wildcard user/init/*.c)))

# Other rules add prerequisites to this one, to have their programs installed in /bin.
.PHONY: root-programs
root-programs: $(addprefix $(BUILD)/guest/bin/,init $(basename $(notdir $(USER_SOURCES))))
	@printf '%s\n' $(sort $(notdir $^)) >$(BUILD)/guest/$@.$$$$ && \
		mv $(BUILD)/guest/$@.$$$$ $(BUILD)/guest/$@

# tools/spindle puts the disk together from these and a kernel, in an installed copy too.
.PHONY: disk-parts boot-disk run clean distclean
disk-parts: root-programs $(BUILD)/host/bin/mkfs.s5fs $(BUILD)/host/bin/spindle-image

boot-disk: disk-parts kernel
	@PYTHONPATH=tools $(PYTHON) -m spindlelib.bootdisk

all: boot-disk
test-programs: debug-kernel

# `make run RUN_FLAGS=--window` passes options on.
run:
	@tools/setup build boot
	@tools/spindle run $(RUN_FLAGS)

clean:
	rm -rf $(BUILD) compile_commands.json .pytest_cache .mypy_cache
	find tools tests -name __pycache__ -prune -exec rm -rf {} +

# This removes the persistent disk too, with the files in /home, /dos and /linux.
distclean: clean
	rm -rf disk
