# The tests. pytest runs them all, the cmocka programs included: see docs/testing.md.

PYTEST = $(PYTHON) -m pytest -n $(JOBS) --dist loadfile $(PYTEST_FLAGS)

UNIT_TESTS := $(wildcard tests/*/test_*.c)
GUEST_TESTS := $(wildcard tests/*/guest/*.c)
program_name = $(basename $(notdir $(1)))

# A program that needs another library sets NAME_LIBRARIES in its own rules.
$(foreach source,$(UNIT_TESTS),$(eval $(call program,checked,$(call program_name,$(source)),\
	$(source) $(HOST_SOURCES),-lcmocka $$($(call program_name,$(source))_LIBRARIES))))
$(foreach source,$(GUEST_TESTS),$(eval $(call program,guest,$(call program_name,$(source)),\
	$(source),$$($(call program_name,$(source))_LIBRARIES))))

.PHONY: test-programs test test-long
test-programs: all $(addprefix $(BUILD)/checked/bin/,$(call program_name,$(UNIT_TESTS))) \
	$(addprefix $(BUILD)/guest/bin/,$(call program_name,$(GUEST_TESTS)))

test test-long:
	@tools/setup build boot debug test
	@$(MAKE) $(IN_PARALLEL) test-programs
	$(PYTEST) $(if $(filter test-long,$@),-m long)
