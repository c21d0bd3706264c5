# /bin/redir, in the student's copy.
$(eval $(call program,guest,redir,labs/descriptors/redir.c labs/descriptors/plumbing.c))
root-programs: $(BUILD)/guest/bin/redir
