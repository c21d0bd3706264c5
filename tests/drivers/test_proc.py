"""/proc and the devices without hardware, as BusyBox sees them."""

import zlib

import pytest

from support import spindle

MEMORY_MIB = 32
CHECKS = {
    "null": ("echo x > /dev/null; wc -c < /dev/null", "0"),
    "zero": ("head -c 9000 /dev/zero | tr -d '\\0' | wc -c; head -c 9000 /dev/zero | wc -c",
             "0\n9000"),
    "full": ("echo x | cat > /dev/full", "cat: write error: No space left on device"),
    "unknown minor": ("mknod /tmp/n c 1 99; cat /tmp/n",
                      "cat: can't open '/tmp/n': No such device or address"),
    "self": ("sh -c 'cd /proc/self; [ $(pwd -P) = /proc/$$ ]' && echo same", "same"),
    "exe": ("readlink /proc/self/exe", "/bin/busybox"),
    "cwd": ("cd /home/ivan; readlink /proc/self/cwd; ls /proc/self/cwd/",
            "/home/ivan\nletter"),
    "fd": ("exec 7< /etc/group; readlink /proc/self/fd/7; cmp /dev/fd/7 /etc/group", "/etc/group"),
    "deleted fd": ("echo kept > /tmp/f; exec 7< /tmp/f; rm /tmp/f; cat /proc/self/fd/7", "kept"),
    "pipe fd": ("echo piped | cat /dev/stdin", "piped"),
    "fdinfo": ("exec 7< /etc/group; head -c 0 <&7; dd bs=3 count=1 <&7 >/dev/null 2>&1;"
               " grep pos /proc/self/fdinfo/7", "pos:\t3"),
    "cmdline": ("sh -c 'tr \"\\0\" + < /proc/$$/cmdline | tail -c 8; :' a 'b c'", ":+a+b c+"),
    "long cmdline": ("sh -c 'wc -c < /proc/$$/cmdline; :' $(printf %09000d 0)", "9035"),
    "stat": ("wc -w < /proc/1/stat; cut -d ' ' -f 1-4 /proc/1/stat", "52\n1 (init) S 0"),
    "ps": ("ps -o pid,user,comm | awk '$1 == 1 { print $2, $3 }'", "root init"),
    "top": ("top -b -n 1 | grep -c '^Mem:\\|^CPU:\\|^Load average:'", "3"),
    "free": (f"free -m | awk -v all={MEMORY_MIB}"
             " '/Mem:/ { print ($2 > all * 0.9 && $2 <= all && $4 < $2) }'", "1"),
    "mounts": ("grep hda2 /proc/mounts | cut -d ' ' -f 1-3", "/dev/hda2 /home s5fs"),
    "filesystems": ("grep 'proc\\|s5fs' /proc/filesystems | sort", "\ts5fs\nnodev\tproc"),
    "partitions": ("awk '$4 == \"hda2\" { print $1, $2 }' /proc/partitions", "3 2"),
    "dot-dot": ("cd /proc/1/fd; cd -P ../../sys/vm/..; pwd -P", "/proc/sys"),
    "no such process": ("ls -d /proc/31000 /proc/01 /proc/0 /proc/1/fd/99 2>&1 | grep -c 'No such'",
                        "4"),
    "ended process": ("sleep 100 & exec 7< /proc/$!/stat; kill $!; wait; cat <&7 2>&1",
                      "cat: read error: No such process"),
    "every file reads": ("cd /proc; cat $(find 1 spindle sys/spindle -type f) > /dev/null", ""),
    "cannot be changed": ("cd /proc; { touch x; mkdir y; rm stat; mv stat z; chmod 0 stat;"
                          " echo 1 > uptime; } 2>&1 | wc -l", "6"),
    "tables": ("exec 7< /home/ivan/letter 8<&7; read word <&7; cd /proc/spindle;"
               " read me rest < /proc/self/stat;"
               " id=$(awk -v me=$me '$1 == me && $2 == 8 { print $3 }' descriptors);"
               " awk -v id=$id '$1 == id { print $3, $4, $5 }' files;"
               " awk '$1 == \"hda2\" && $4 == \"regular\" { print $3, $5 }' inodes",
               "11 r hda2\n1 0644"),
    "pipes in the inode table": ("cat /proc/spindle/inodes | grep -c '^pipe.*fifo'", "2"),
    "buffers": ("cat /bin/busybox > /dev/null; cd /proc/spindle;"
                " echo $(($(grep -c '^hda1' buffers) > 1000))", "1"),
    "drop_caches": ("cat /home/ivan/letter > /dev/null; sync; echo 3 > /proc/sys/vm/drop_caches;"
                    " grep -c ^hda2 /proc/spindle/buffers", "0"),
    "switch": ("cd /proc/sys/spindle; cat read_ahead; echo 0 > read_ahead; cat read_ahead;"
               " echo 1 > read_ahead", "1\n0"),
    "bad values": ("cd /proc/sys/spindle; for v in 2 x -1 ''; do echo $v > name_cache; done 2>&1"
                   " | grep -c Invalid", "4"),
    "others' processes": ("su ivan -c 'ls /proc/1/fd; ls /proc/1/cwd/; cat /proc/spindle/files;"
                          " echo 0 > /proc/sys/spindle/name_cache' 2>&1 | grep -c denied", "4"),
    "own descriptors": ("su ivan -c 'cat /proc/spindle/descriptors' | awk '$1 == 1' | wc -l", "0"),
    "a small cache": ("echo 65536 > /proc/sys/spindle/cache_bytes; sync; crc32 /bin/busybox >"
                      " /dev/null; awk '$1 == \"bytes\" { print ($2 <= 262144) }'"
                      " /proc/spindle/cache", "1"),
}


@pytest.fixture(scope="module")
def answers():
    script = "".join(f'printf "%s\\0" "$( ({command}) 2>&1)"\n' for command, _ in CHECKS.values())
    return dict(zip(CHECKS, spindle.run(script, mem=MEMORY_MIB).stdout.split("\0")))


@pytest.mark.parametrize("name", CHECKS)
def test_answer(answers, name):
    assert answers[name] == CHECKS[name][1]


def test_random_bytes_reach_the_host_unchanged_and_do_not_repeat():
    result = spindle.run("head -c 100001 /dev/urandom | tee /tmp/r; crc32 /tmp/r >&2")
    data = result.stdout.encode(errors="surrogateescape")
    assert result.stderr.split()[-2] == f"{zlib.crc32(data):08x}"
    assert len(zlib.compress(data)) > len(data) == 100001
