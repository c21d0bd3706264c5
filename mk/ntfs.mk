# The NTFS tests fill their volumes through ntfs-3g's library. It keeps memory to the end, which
# the leak checker would report, so the filler has a flavour without sanitizers.

fixture_CC := $(CC)
fixture_CFLAGS := -O1
$(eval $(call flavour,fixture))
$(eval $(call program,fixture,ntfs_fill,tests/ntfs/ntfs_fill.c tools/image/words.c \
	tools/host/safe_text.c,-lntfs-3g))

test-programs: $(BUILD)/fixture/bin/ntfs_fill
