#!/bin/busybox sh
# shellcheck shell=dash
# The first process of the Linux that judges Spindle. linux.py says how it is driven.

/bin/busybox --install -s /bin
export PATH=/bin HOME=/root
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
exec </dev/null >/dev/console 2>&1

# BusyBox's insmod does not look for a module's options on the kernel's command line.
while read -r module; do
    options=$(grep -o " ${module%.ko}\.[^ ]*" /proc/cmdline | cut -d . -f 2)
    # Some only speed up processors that we do not have.
    insmod "/lib/$module" ${options:+"$options"} 2>/dev/null
done </lib/order
for rule in /proc/sys/fs/protected_*; do
    echo 0 >"$rule" # plain POSIX rules
done

# The machine may be saved here, and restored later with other drives and a job.
echo "oracle: ready"
until dd if=/dev/vda of=/facts iflag=direct count=1 2>/dev/null &&
    read -r records now drives </facts; do
    usleep 20000
done
dd if=/dev/vda bs=64k skip=1 count="$records" 2>/dev/null | tar -xp -C /
date -s "@$now" >/dev/null
insmod /lib/ata_piix.ko

# Linux names drives in the order in which they answer; Spindle by where they are plugged in.
name_drives() {
    found=0
    for drive in /sys/block/s[dr]*; do
        [ -e "$drive" ] || continue
        case $(readlink "$drive/device") in
        */0:0:1:0) name=hdb ;;
        */1:0:0:0) name=hdc ;;
        */1:0:1:0) name=hdd ;;
        esac
        node=/dev/${drive##*/}
        [ -e "$node" ] && found=$((found + 1))
        for part in "$node"*; do
            ln -f "$part" "/dev/$name${part#"$node"}"
        done
    done
    [ "$found" = "$drives" ]
}
until name_drives; do
    usleep 20000
done

sh /command >/dev/vport0p1 2>/dev/vport0p2
status=$?
kill -KILL -1 2>/dev/null
tac /proc/mounts | while read -r device _; do
    case $device in /dev/*) umount -r "$device" ;; esac
done
sync
echo "oracle: status $status"
reboot -f
