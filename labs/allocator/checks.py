"""The student's policy and a shipped one age the same volume with the same operations."""

from pathlib import Path
from typing import Any

from spindlelib.allocators import ageing, contract, language, report
from spindlelib.allocators.expansion import Expansion
from spindlelib.lab.scripted import Context, check, fail, note

POLICY, FORMAT, BLOCK_SIZE, PATIENCE_MS = "mine", "ext2", 1024, 3000


def trial_of(context: Context, kind: str, expansion: Expansion) -> ageing.Trial:
    image = ageing.make_volume(Path("volume"), kind, expansion)
    return ageing.Trial(context.program, image, expansion, ageing.script(expansion), PATIENCE_MS)


def offer_gdb(context: Context, trial: ageing.Trial) -> None:
    arguments = [str(trial.image), f"alloc={POLICY}", str(PATIENCE_MS), "discard"]
    context.offer_gdb(f"{POLICY}.c:choose", arguments, trial.script)


def figures_of(trial: ageing.Trial, policy: str, hint: str) -> dict[str, Any]:
    outcome = trial.run(policy)
    if outcome.fault:
        fail(f"{policy} gets through \"{trial.expansion.workload.name}\"", outcome.fault, hint)
    if outcome.frames[-1]["refusals"]:
        fail(f"{policy} refuses no request", outcome.first_failed_write or "it refused one", hint)
    return report.figures(outcome.frames[-1], trial.expansion.block_size)


def race(context: Context, workload: str, advice: str, *bounds: tuple[str, float, str]) -> None:
    """Each bound is a figure, a factor, and the rival whose figure is multiplied by it."""
    trial = trial_of(context, FORMAT, Expansion(language.load(workload), context.seed, BLOCK_SIZE))
    offer_gdb(context, trial)
    ours = figures_of(trial, POLICY, f"`tools/spindle alloc check {POLICY}` finds a short example")
    rivals = {rival: figures_of(trial, rival, "") for rival in {bound[2] for bound in bounds}}
    notes = []
    for key, factor, rival in bounds:
        name, most = key.replace("_", " "), factor * rivals[rival][key]
        if ours[key] > most:
            fail(f"at most {most:.4g} {name}, which is {factor:.0%} of {rival}'s",
                 f"there were {ours[key]:.4g}",
                 f"{advice}; see `tools/spindle alloc compare -w {workload} --seed {context.seed}`")
        notes.append(f"{ours[key]:.4g} {name}, of at most {most:.4g}")
    note("; ".join(notes))


@check(20, "every answer is valid on all three formats, down to the last free block")
def valid(context: Context) -> None:
    for number, workload in enumerate(contract.scenarios(context.seed)):
        kind = ageing.FORMATS[(number + context.seed) % len(ageing.FORMATS)]
        trial = trial_of(context, kind, Expansion(workload, context.seed,
                                                  contract.BLOCK_SIZES[kind]))
        if context.wants_gdb and trial.run(POLICY).fault:
            offer_gdb(context, trial)
        figures_of(trial, POLICY, f"`tools/spindle alloc check {POLICY} --seed {context.seed}`"
                   " finds a short example")
    offer_gdb(context, trial)


@check(20, "files that grow in turns: no more pieces than with prealloc")
def turns(context: Context) -> None:
    race(context, "turns", "a file that keeps growing needs room reserved ahead of it",
         ("extents_per_file", 1, "prealloc"))


@check(20, "a mail spool: no more holes than with first-fit, and hardly more pieces")
def mail(context: Context) -> None:
    race(context, "mail", "small files should fill small holes",
         ("holes", 1, "first-fit"), ("extents_per_file", 1.1, "first-fit"))


@check(20, "a source tree: fewer pieces than with first-fit, and half of prealloc's holes")
def source(context: Context) -> None:
    race(context, "source", "reserve room only for the files that show that they need it",
         ("extents_per_file", 0.95, "first-fit"), ("holes", 0.5, "prealloc"))


@check(20, "a nearly full disk: hardly more pieces than with prealloc")
def full(context: Context) -> None:
    race(context, "full", "spare the long holes for the files that need them",
         ("extents_per_file", 1.1, "prealloc"))
