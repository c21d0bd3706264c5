# The programs that hold Spindle's file calls against Linux's: see docs/syscalls.md.

$(eval $(call program,guest,random_calls,$(wildcard tests/posix/random_calls/*.c)))
$(eval $(call program,guest,corners,$(wildcard tests/posix/corners/*.c)))
# Debian's SQLite is built for glibc. The linker would warn of dlopen, which is never called.
$(eval $(call program,host,bank,tests/posix/bank.c,\
	-static -lsqlite3 -lm -Xlinker --wrap=dlopen -Xlinker --defsym=__wrap_dlopen=abort))
test-programs: $(BUILD)/guest/bin/random_calls $(BUILD)/guest/bin/corners $(BUILD)/host/bin/bank

.PHONY: test-posix
test-posix: all
	$(PYTHON) -m pytest -n $(JOBS) -m long tests/posix $(PYTEST_FLAGS)
