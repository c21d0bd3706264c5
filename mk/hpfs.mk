# mkfs.hpfs: see docs/formats/hpfs.md.

$(eval $(call program,host,mkfs.hpfs,$(wildcard tools/hpfs/*.c) tools/image/words.c $(HOST_SOURCES)))

all: $(BUILD)/host/bin/mkfs.hpfs
