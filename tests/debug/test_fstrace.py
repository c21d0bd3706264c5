"""fstrace in the guest."""

import re

import pytest

from support import live
from support.build import ROOT

COLD = "sync; echo 3 > /proc/sys/vm/drop_caches"
LETTER = "/home/ivan/letter"


@pytest.fixture(scope="module")
def machine():
    with live.booted() as booted:
        yield booted


def traced(machine, command):
    """Each call's line, with the lines beneath it."""
    output = machine.run(f"fstrace {command} 2>&1 > /dev/null | cat")
    return [call.split("\n") for call in re.split(r"\n(?! )", output.strip())]


def events(calls, text):
    return [event.strip() for event in next(call for call in calls if text in call[0])[1:]]


def test_a_cold_lookup_goes_as_the_course_tells_it(machine):
    machine.run(COLD)
    calls = traced(machine, f"cat {LETTER}")
    opening = events(calls, f'openat(AT_FDCWD, "{LETTER}", O_RDONLY) = 3')
    steps = [re.sub(r" (dir|inode)=\d+", "", event) for event in opening
             if event.split()[0] in ("lookup", "iget", "mount")]
    assert steps == [
        "lookup dev=hda1 search name=home", "iget dev=hda1 in the table", "mount dev=hda1 to=hda2",
        "lookup dev=hda2 search name=ivan", "iget dev=hda2 not in the table",
        "lookup dev=hda2 search name=letter", "iget dev=hda2 not in the table"]
    reading = [event.split()[0] for event in events(calls, "sendfile(")]
    assert reading == ["bmap", "miss", "ata"]
    on_home = [event.split()[0] for event in opening[opening.index(next(
        event for event in opening if event.startswith("mount"))) + 1:]]
    search = ["lookup", "bmap", "miss", "ata"]
    assert on_home == [*search, "iget", "miss", "ata", *search, "iget", "hit"]  # one inode block


def test_a_second_run_needs_no_disk(machine):
    traced(machine, f"cat {LETTER}")
    lines = [line.strip() for call in traced(machine, f"cat {LETTER}") for line in call]
    assert not [line for line in lines if line.startswith(("ata", "miss"))]
    assert any(line.startswith("hit dev=hda2") for line in lines)


def test_the_traced_commands_are_those_that_qemu_saw(tmp_path):
    image = tmp_path / "disk"
    image.write_bytes(bytes(4 << 20))
    with live.booted("--disk", image) as machine:
        def statistics():
            return next(disk["stats"] for disk in machine.ask("query-blockstats")
                        if disk["device"] == "hdb")

        before = statistics()
        output = machine.run("fstrace dd if=/dev/hdb of=/dev/hdb bs=50k count=1 seek=9"
                             " conv=fsync,notrunc 2>&1 | grep 'ata dev=hdb'")
        after = statistics()
    for word, key in (("READ", "rd"), ("WRITE", "wr")):
        counts = [int(count) for count in re.findall(rf"{word} MULTIPLE .* count=(\d+)", output)]
        assert 512 * sum(counts) == after[f"{key}_bytes"] - before[f"{key}_bytes"] >= 51200
        # QEMU counts an operation for each block of 16 sectors.
        assert sum(-(-count // 16) for count in counts) == (
            after[f"{key}_operations"] - before[f"{key}_operations"])
    assert output.count("FLUSH CACHE") == after["flush_operations"] - before["flush_operations"] > 0


def test_arguments_results_and_allocation(machine):
    machine.run("cd /tmp; umask 22")
    calls = traced(machine, "hole")
    lines = [call[0] for call in calls]
    assert re.search(r'^execve\("/bin/hole", \["hole"\], 0x\w+\) = 0$', "\n".join(lines), re.M)
    assert "lseek(3, 10, SEEK_CUR) = 16" in lines
    assert any(event.startswith("balloc") for event in events(calls, 'write(3, "ABCDEF", 6) = 6'))
    assert lines[-1] == "exit_group(0) = exited with 0"


def test_errors_children_and_signals(machine):
    lines = [call[0] for call in traced(machine, "-f sh -c '/bin/rmdir /none; kill -9 $$'")]
    assert any(re.fullmatch(r'\[\d+\] rmdir\("/none"\) = -1 ENOENT \(No such .*\)', line)
               for line in lines)
    assert lines[-1].endswith("killed by SIGKILL")
    assert not any("getuid" in line for line in lines)


def test_the_commands_status_is_passed_on(machine):
    assert machine.run("fstrace -o /dev/null sh -c 'exit 7'; echo $?") == "7\n"
    assert machine.run("fstrace -o /dev/null nowhere; echo $?") == (
        "fstrace: cannot run nowhere: No such file or directory\n127\n")


def test_a_name_cannot_steer_the_terminal(machine):
    output = machine.run(r"""fstrace -f touch "$(printf '/tmp/\033[2J\n\302\233"ж')" 2>&1""")
    assert r'"/tmp/\x1b[2J\n\xc2\x9b\"ж"' in output and r'name=\x1b[2J\n\xc2\x9b"ж' in output
    assert "\033" not in output


def test_many_calls_lose_nothing(machine):
    assert machine.run("fstrace dd if=/bin/busybox of=/dev/null bs=1 count=9000 2>&1"
                       " | grep -c '^read(0\\|lost'") == "9000\n"


def test_a_call_with_too_many_events_says_how_many_were_lost(machine):
    output = machine.run("dd if=/dev/hda of=/dev/null bs=48M count=1 status=none;"
                         " fstrace dd if=/dev/hda of=/dev/null bs=48M count=1 2>&1"
                         " | awk '/hit dev=hda/{ n++ } /lost/{ print $2 } END { print n }'")
    lost, seen = re.fullmatch(r"events=(\d+)\n(\d+)\n", output).groups()
    assert int(lost) + int(seen) >= (48 << 20) // 1024 > int(seen)


def test_a_user_traces_only_their_own_processes(machine):
    machine.run("cp /bin/typef /tmp/setuid; chmod 4755 /tmp/setuid; echo secret > /tmp/private;"
                " chmod 600 /tmp/private")
    own = machine.run(f"su ivan -c 'fstrace -f typef {LETTER}' 2>&1")
    assert "lookup dev=hda2" in own and "exited with 0" in own
    output = machine.run("su ivan -c 'fstrace /tmp/setuid /tmp/private 2>&1 > /dev/null'")
    assert output.endswith("untraced the program has changed its user or group\n")
    assert "read(" not in output


def test_the_command_outlives_its_tracer(machine):
    machine.run("fstrace -o /dev/null sh -c 'kill -9 $PPID; ls /; echo > /tmp/done' > /dev/null")
    live.wait_until(lambda: machine.run("test -e /tmp/done; echo $?") == "0\n")


def test_every_call_of_the_kernel_has_a_signature():
    def calls_in(path):
        return set(re.findall(r"CALL\((\w+)[,)]", (ROOT / path).read_text()))

    kernel = calls_in("kernel/syscall/table.c")
    assert "open" in kernel and kernel - calls_in("user/fstrace/signatures.c") == set()
