# chattr and lsattr, for the guest.

$(foreach name,chattr lsattr,$(eval $(call program,guest,$(name),\
	user/attributes/$(name).c user/attributes/flags.c tools/host/safe_text.c)))

root-programs: $(BUILD)/guest/bin/chattr $(BUILD)/guest/bin/lsattr
