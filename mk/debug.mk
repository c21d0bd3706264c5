# Watching the kernel at work: see docs/debugging.md.

$(eval $(call program,guest,fstrace,$(wildcard user/fstrace/*.c)))
root-programs: $(BUILD)/guest/bin/fstrace

.PHONY: debug
debug:
	@tools/setup build boot debug
	@tools/spindle debug $(RUN_FLAGS)
