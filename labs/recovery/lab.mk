# build/host/bin/undelete, in the student's copy.
$(eval $(call program,host,undelete,labs/recovery/undelete.c labs/recovery/recover.c $(HOST_SOURCES)))
lab: LAB_PROGRAMS := $(BUILD)/host/bin/undelete
