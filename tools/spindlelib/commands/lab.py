"""`spindle lab`: see docs/instructors.md and docs/labs/README.md."""

from __future__ import annotations

import argparse
import os
import shlex
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from spindlelib import paths, text
from spindlelib.cli import Subparsers, optional
from spindlelib.errors import Failure
from spindlelib.lab import handout, manifest, reports, solutions
from spindlelib.lab.running import Grade, Grader

CPUS = len(os.sched_getaffinity(0))
MAX_NUMBER = 999_999_999


def number(word: str) -> int:
    if not word.isdecimal() or not 1 <= int(word) <= MAX_NUMBER:
        raise argparse.ArgumentTypeError(f"{word!r} is not a number from 1 to {MAX_NUMBER}")
    return int(word)


def show(words: str) -> None:
    """Titles and reports may have letters that the terminal's encoding lacks."""
    print(words.encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=number, default=1, metavar="N",
                        help="for the checks' random choices (default: 1)")


def register(subparsers: Subparsers) -> None:
    actions = subparsers.add_parser(
        "lab", help="hand out and grade the course's labs",
        description="A lab is a copy of Spindle in which some functions are left to be written.",
    ).add_subparsers(title="actions", metavar="ACTION", required=True)

    actions.add_parser("list", help="list the labs").set_defaults(run=run_list)

    parser = actions.add_parser("start", help="write a student's copy of a lab",
                                description="Write a tree with the lab's functions emptied.")
    parser.add_argument("name", metavar="NAME", help="a lab's name or number")
    parser.add_argument("folder", metavar="DIR", type=Path, help="a new or empty folder")
    parser.add_argument("--solution", metavar="WHICH",
                        help="for instructors: fill in `reference`, or one of the wrong solutions")
    parser.set_defaults(run=run_start)

    parser = actions.add_parser(
        "check", help="in a student's copy: grade it, as `make grade` does",
        usage="%(prog)s [--seed N] [--gdb] [CHECK]...",
        description="Grade this copy. The exit status is 0 only for full marks.")
    optional(parser.add_argument("checks", metavar="CHECK", nargs="+", help="the default is all"))
    add_seed(parser)
    parser.add_argument("--gdb", action="store_true", help="run one check in gdb")
    parser.set_defaults(run=run_check)

    parser = actions.add_parser(
        "grade", help="grade many submissions",
        description="Grade the lab's files in each DIR with this Spindle's checks. The students'"
        " code is compiled and run on this machine, with your rights: use a container or a spare"
        " account.",
        epilog="The exit status is 0 if all were graded, whatever their points.")
    parser.add_argument("name", metavar="NAME", help="a lab's name or number")
    parser.add_argument("folders", metavar="DIR", type=Path, nargs="+", help="one for each student")
    add_seed(parser)
    parser.add_argument("-o", "--output", type=Path, default=Path("grades"), metavar="FOLDER",
                        help="for grades.csv, junit.xml, and each student's results.json and"
                        " report.txt (default: grades)")
    parser.add_argument("-j", "--jobs", type=number, default=CPUS, metavar="N",
                        help="how many to grade at a time (default: one for each CPU)")
    parser.set_defaults(run=run_grade)


def run_list(_arguments: argparse.Namespace) -> int:
    show(text.table([(lab.name, f"{lab.number:2}. {lab.title}")
                     for lab in manifest.all_labs()], 2))
    return 0


def run_start(arguments: argparse.Namespace) -> int:
    lab = manifest.chosen(arguments.name)
    answers = solutions.texts(lab, arguments.solution) if arguments.solution else {}
    handout.write(lab, arguments.folder)
    for file, answer in answers.items():
        manifest.write_text(arguments.folder / file, answer)
    print(f"Wrote lab {lab.number}, {lab.name}{', WITH A SOLUTION' * bool(answers)}. Next:\n"
          f"  cd {text.printable(shlex.quote(str(arguments.folder)))}\n"
          f"  less docs/labs/{lab.name}.md\n  make grade")
    return 0


def run_check(arguments: argparse.Namespace) -> int:
    lab, changed = handout.own_lab()
    known = {check.name: check for check in lab.checks}
    for name in arguments.checks or []:
        if name not in known:
            raise Failure(f"there is no check {name}; the checks are {', '.join(known)}")
    checks = [known[name] for name in arguments.checks or known]
    if arguments.gdb and len(checks) != 1:
        raise Failure(f"name one check for gdb, as in `make grade-gdb CHECK={checks[0].name}`")
    grader = Grader(lab, arguments.seed, checks)
    if arguments.gdb:
        return grader.debug(checks[0])
    grade = grader.grade(lab.name, paths.SOURCE, CPUS)
    show(reports.as_text(lab, grade).rstrip())
    if changed:
        print(f"Note: you changed {', '.join(changed)}.\nYour instructor takes only"
              f" {', '.join(lab.files)}, so your grade there may differ.")
    return 0 if all(result.passed for result in grade.results) else 1


def submission_names(folders: list[Path]) -> dict[str, Path]:
    """Each folder's own name, or as much of its path as tells it from the others."""
    for folder in folders:
        if not folder.is_dir():
            raise Failure(f"{folder} is not a folder; each submission must be one, unpacked")
    whole = list(dict.fromkeys(Path(os.path.abspath(folder)) for folder in folders))
    if len({folder.name for folder in whole}) == len(whole):
        return {folder.name: folder for folder in whole}
    common = Path(os.path.commonpath([folder.parent for folder in whole]))
    return {str(folder.relative_to(common)): folder for folder in whole}


def grade_all(grader: Grader, folders: dict[str, Path], jobs: int) -> list[Grade]:
    with ThreadPoolExecutor(jobs) as pool:
        try:
            futures = [pool.submit(grader.grade, name, folder, max(1, jobs // len(folders)))
                       for name, folder in folders.items()]
            for count, future in enumerate(as_completed(futures), 1):
                grade = future.result()
                reason = grade.rejection.partition("\n")[0].rstrip(":")
                print(text.printable(f"[{count}/{len(futures)}] {grade.name}: {grade.points}/"
                                     f"{grade.maximum}{f' ({reason})' * bool(reason)}"),
                      file=sys.stderr, flush=True)
        except BaseException:
            grader.processes.stop()
            pool.shutdown(cancel_futures=True)
            raise
    return [future.result() for future in futures]


def run_grade(arguments: argparse.Namespace) -> int:
    lab, output = manifest.chosen(arguments.name), arguments.output
    # A second `lab grade NAME *` would otherwise grade the first one's results.
    folders = [folder for folder in arguments.folders if folder.resolve() != output.resolve()]
    if not folders:
        raise Failure(f"{output} is where the results go; choose another place with --output")
    named = submission_names(folders)
    output.mkdir(parents=True, exist_ok=True)
    grades = grade_all(Grader(lab, arguments.seed, lab.checks), named, arguments.jobs)
    manifest.write_text(output / "grades.csv", reports.as_csv(lab, grades))
    manifest.write_text(output / "junit.xml", reports.as_junit(lab, grades))
    for grade in grades:
        manifest.write_text(output / grade.name / "results.json", reports.as_gradescope(grade))
        manifest.write_text(output / grade.name / "report.txt", reports.as_text(lab, grade))
    print(f"Graded {len(grades)} with seed {arguments.seed}. {output} has grades.csv, junit.xml,"
          " and a folder for each with results.json and report.txt.")
    return 0
