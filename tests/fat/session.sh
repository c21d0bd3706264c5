#!/bin/sh
# A user's session on the FAT volume /dev/hdb. Spindle and Linux must print the same.
try() { "$@" 2>&1 || echo "failed: $*"; }
facts() { stat -c '%n %F %a %u:%g links=%h size=%s blocks=%b' "$@"; }

mount -t vfat -o utf8,codepage=866,uid=5,gid=6,umask=022 /dev/hdb /mnt && cd /mnt || exit

echo '== names'
mkdir names
for name in 'My Long document file name.doc' readme.txt README2.TXT .profile a.b.c.tar.gz dots... \
    ' lead' 'a+b=c' 'a b' писмо.txt 'дълго име' '😀.png' 'a:b' 'a?' 'blank ' ... \
    "$(printf %0255d 1)" "$(printf %0256d 1)"; do
    try touch "names/$name"
done
for number in 1 2 3 4 5 6 7 8; do : >"names/same beginning $number"; done
find names | sort
try mkdir names/README.TXT
facts names/MYLONG~1.DOC names/readme2.txt.

echo '== kinds'
echo text >file
try ln file hard
try ln -s file soft
try mknod device c 1 3
try mkfifo fifo
mkdir -p tree/a tree/b
facts . tree file
try rmdir tree
try mv tree tree/a
mv tree/a .
facts tree a/.. a

echo '== modes'
for mode in 555 644 755 700 4755 1555; do
    try chmod "$mode" file a
    facts file a
done
try chown 7 file
try chown 5:6 file

echo '== attributes'
fatattr file a .
fatattr +r +h +s -a file
fatattr +r a
try fatattr +h .
fatattr +d file
fatattr file a
facts file a
echo more >>file
fatattr file

echo '== times'
for time in '2001-02-03 04:05:07' '1975-01-01 00:00:00' '2100-12-31 23:59:59'; do
    touch -d "$time" file
    stat -c '%X %Y %Z' file
done
stat -c '%Y' .

echo '== open files'
echo old >target
exec 3<target 4<>moving
echo first >&4
number=$(stat -c %i moving)
mv moving a/TARGET
mv a/target TARGET
echo second >&4
[ "$(stat -c %i target)" = "$number" ] && cat target - <&3
rm target
echo third >&4
stat -L -c 'links=%h size=%s' /proc/self/fd/4
exec 3<&- 4<&-

echo '== sizes'
printf x | dd of=gap bs=1 seek=5000 2>/dev/null
truncate -s 9000 gap
od -c gap
try truncate -s 4294967296 gap
try dd if=/dev/zero of=full bs=2k | grep -v records | grep -v copied
try mkdir more
rm full
stat -f -c 'type=%t bsize=%S blocks=%b free=%f namelen=%l' .
echo '== end'
