"""Each lab: its hand-out, its reference solution, and its wrong ones."""

import re

import pytest

from spindlelib.lab import csource, handout, manifest, reports, solutions
from spindlelib.lab.running import Grader

SAMPLE = ("descriptors", "freelist")
LABS = manifest.all_labs()
SOME_LABS = [pytest.param(lab, id=lab.name, marks=[pytest.mark.long] * (lab.name not in SAMPLE))
             for lab in LABS]
EVERY_LAB = pytest.mark.parametrize("lab", LABS, ids=lambda lab: lab.name)


def graded(lab, solution, folder, seed=1, only=None):
    solutions.write(lab, solution, folder)
    checks = [check for check in lab.checks if only in (None, check.name)]
    return Grader(lab, seed, checks).grade(solution, folder)


def test_there_are_ten_labs_of_100_points():
    assert [(lab.number, sum(check.points for check in lab.checks)) for lab in LABS] == [
        (number, 100) for number in range(1, 11)]


@EVERY_LAB
def test_wrong_solutions_still_match_the_source(lab):
    assert len(solutions.mistakes(lab)) >= 2
    for name in solutions.mistakes(lab):
        assert solutions.texts(lab, name) != solutions.texts(lab, solutions.REFERENCE)


@EVERY_LAB
def test_handout_has_no_solution_and_no_history(lab, tmp_path):
    def squeezed(text):
        return re.sub(r"\s", "", text)

    handout.write(lab, tmp_path)
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    everything = squeezed("".join(path.read_text(errors="replace") for path in files))
    for gap in lab.gaps:
        answer = squeezed(csource.body(solutions.reference(lab, gap.file), gap.function))
        assert answer not in everything, gap.function
        assert "TODO" in csource.body((tmp_path / gap.file).read_text(), gap.function)
    assert not [path for name in (".git", "wrong.toml", "solution", "tests", "*.o", "*.pyc")
                for path in tmp_path.rglob(name)]
    assert {path.name for path in (tmp_path / "labs").iterdir()} == {
        "frame", "handout.json", lab.name}


@pytest.mark.parametrize("lab", SOME_LABS)
def test_make_grade_fails_untouched_and_passes_with_the_reference(lab, student_copy):
    copy = student_copy(lab.name)
    status, output = copy.sh("make grade")
    assert status != 0 and "warning" not in output and "does not compile" not in output, output
    assert int(re.search(r"Total: (\d+)/100", output)[1]) <= 40
    for label in ("expected:", "happened:", "make grade CHECK=", "make grade-gdb CHECK="):
        assert label in output
    solutions.write(lab, solutions.REFERENCE, copy.folder)
    status, output = copy.sh("make grade")
    assert status == 0 and "Total: 100/100" in output and "warning" not in output, output


@pytest.mark.parametrize("lab, name", [
    pytest.param(*param.values, name, id=f"{param.id}-{name}", marks=param.marks)
    for param in SOME_LABS for name in solutions.mistakes(*param.values)])
def test_wrong_solution_loses_points_and_is_told_why(lab, name, tmp_path):
    mistake = solutions.mistakes(lab)[name]
    grade = graded(lab, name, tmp_path, only=mistake.fails)
    report = reports.as_text(lab, grade)
    assert not grade.rejection and grade.points == 0 < grade.maximum, report
    assert mistake.says in reports.details(grade, grade.results[0]), report


@pytest.mark.long
@EVERY_LAB
@pytest.mark.parametrize("seed", [2, 3, 20261, 999_999_999])
def test_reference_passes_with_an_instructors_seed(lab, seed, tmp_path):
    grade = graded(lab, solutions.REFERENCE, tmp_path, seed)
    assert grade.points == 100, reports.as_text(lab, grade)
