"""Make the benchmark's reference results again, and rewrite the manual's tables of them.

    python benchmarks/reference.py [--seeds N] [--workers N] [TRACK [LEARNER ...]]

The runs are kept in `runs/reference`, so the command goes on after a kill. Delete a learner's
folder there to start it afresh. With `tables` as the track, only the tables are rewritten. With
`bounds`, each task's ceiling, floor and limit are solved again.
"""

import argparse
import re
from pathlib import Path

import training
from training import benchmarking
from training.benchmarking import GROUPS, REFERENCE, TRACKS, percent, ranked, reference_results
from training.files import make_folder, write

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "README.md", ROOT / "docs/benchmark.md"
OWN, RULES = (f"{ROOT / 'benchmarks'}/reference_{name}.py:" for name in ("learners", "rules"))

_AGAINST_RIVALS = {
    "uk": OWN + "uk",
    "learnt-fixed-price": RULES + "fixed_price",
    "bandit": RULES + "bandit",
    "three-number-rule": RULES + "three_numbers",
    "thompson": RULES + "thompson",
    "pooled-unprivileged": "pooled:privileged=false,learning_rate=1",
    "pooled-privileged": "pooled",
    "model-based": "model-based",
    "plain-ppo": OWN + "plain_ppo",
    "sb3-ppo-tuned": OWN + "sb3_tuned",
    "sb3-ppo-defaults": OWN + "sb3_defaults",
}
LEARNERS = {
    "online": {
        **_AGAINST_RIVALS,
        "q": "q:sees=stock,learning_rate=0.1,rate_decay=0.02",
        "pooled-unprivileged": "pooled:privileged=false,learning_rate=1,envs=4",
        "pooled-privileged": "pooled:envs=4",
    },
    "few-seasons": {
        **_AGAINST_RIVALS,
        "hidden-response": OWN + "hidden_response",
        "q": "q:sees=stock,learning_rate=0.1,rate_decay=0.02",
    },
    "many-seasons": {
        **_AGAINST_RIVALS,
        "hidden-response": OWN + "hidden_response",
        "q": "q:sees=stock+rival_price,rate_decay=0.003",
    },
    "self-play": {
        "uk": OWN + "uk",
        "equilibrium": OWN + "equilibrium",
        "q": "q:sees=stock+rival_price,rate_decay=0.003",
        "pooled-unprivileged": "pooled:privileged=false",
        "pooled-privileged": "pooled",
        "model-based": "model-based",
    },
}
"""By track, each learner's name in the tables, and its spec."""

_ABOUT = {
    "default-fk": "The paper's; FK",
    "default-uk": "The paper's; UK",
    "seasonal-undercut": "Two peaks; undercuts",
    "unequal-pacing": "Linear, unequal firms; paces its sales",
    "discounted-mixing": "Exponential; mixes three habits",
    "segments-pacing": "Bargain hunters and late loyalists; paces",
}
_WITHOUT_LUCK = "uk", "hidden-response", "equilibrium"  # one seed is enough


def remake(track: str, name: str, seeds: int = 3, workers: int | None = None) -> None:
    """Run one learner on one track, and put its results into the package."""
    results = training.benchmark(
        LEARNERS[track][name],
        track,
        out=ROOT / "runs/reference" / track / name,
        seeds=1 if name in _WITHOUT_LUCK else seeds,
        time_limit=4 * 3600,
        resume=True,
        workers=workers,
        progress=True,
    )
    ship(results, name)
    problems = {run.problem for run in results.runs if run.problem}
    print(track, name, *map(percent, (results.headline, results.worst)), *problems, flush=True)


def ship(results: training.BenchmarkResults, name: str) -> None:
    """Write results with a line for each run, and without the paths of this machine."""
    spec = LEARNERS[results.track][name].removeprefix(f"{ROOT / 'benchmarks'}/")
    results = results.model_copy(update={"learner": name, "spec": spec, "files": None}, deep=True)
    for run in results.runs:
        run.agent, run.curve = None, [(seasons, round(share, 4)) for seasons, share in run.curve]
    text = results.model_dump_json(exclude_none=True).replace('{"task"', '\n{"task"')
    write(make_folder(REFERENCE / results.track) / f"{name}.json", text + "\n")


def remake_bounds() -> None:
    """Solve every task that has a rival."""
    names = dict.fromkeys(name for track in TRACKS.values() for name in track.tasks)
    tasks = [task for task in map(benchmarking.task_named, names) if task.rival]
    solved = {task.name: benchmarking.solve_bounds(task) for task in tasks}
    text = benchmarking.ShippedBounds(tasks=solved).model_dump_json().replace("},", "},\n")
    write(REFERENCE / "bounds.json", text + "\n")


def table(which: str) -> str:
    """A track's table in Markdown. `all` has every track's score, and `tasks` the named tasks."""
    if which == "tasks":
        [uk] = (results for results in reference_results("few-seasons") if results.learner == "uk")
        rows = [[f"`{t}`: {_ABOUT[t]}", *shares[:2]] for t, *shares in benchmarking.task_rows([uk])]
        return _markdown(["Task: market; rival", "Floor", "Limit"], rows)
    if which == "all":
        columns, cells = ["online", "its worst task", *list(TRACKS)[1:]], _scores_by_track()
    else:
        lines = ranked(reference_results(which))
        columns, cells = benchmarking.columns(which), {_key(line): line.cells for line in lines}
    rows = []
    for group, title in enumerate(GROUPS):
        members = [[name, *row] for (g, name), row in cells.items() if g == group]
        rows += [[f"**{title}**"], *members] if members else []
    return _markdown(["Learner", *columns], rows)


def _scores_by_track() -> dict[tuple[int, str], list[str]]:
    """For the learners that have a result on `online`, whose order they keep."""
    by_track = [{_key(line): line for line in ranked(reference_results(track))} for track in TRACKS]
    cells = {}
    for key, online in by_track[0].items():
        cells[key] = [percent(online.results.headline), percent(online.results.worst)]
        for track, lines in list(zip(TRACKS, by_track, strict=True))[1:]:
            absent = "not run" if online.name in LEARNERS[track] else "–"
            cells[key].append(percent(lines[key].results.headline) if key in lines else absent)
    return cells


def _key(line) -> tuple[int, str]:
    name = "limit: hidden response" if line.name == "hidden-response" else line.name
    return line.group, name if " " in name else f"`{name}`"


def _markdown(columns: list[str], rows: list[list[str]]) -> str:
    lines = [columns, ["---", *["---:"] * (len(columns) - 1)], *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def with_tables(page: str) -> str:
    """A page's text, with today's table after each line such as `<!-- reference: all -->`."""
    marked = r"(<!-- reference: ([\w-]+) -->\n)\n?(?:\|.*\n)*"
    return re.sub(marked, lambda found: f"{found[1]}\n{table(found[2])}", page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("track", nargs="?", choices=[*LEARNERS, "tables", "bounds"])
    parser.add_argument("learners", nargs="*")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    if given.track in (None, "bounds"):
        remake_bounds()
    for track in (track for track in LEARNERS if given.track in (None, track)):
        for name in given.learners or LEARNERS[track]:
            remake(track, name, given.seeds, given.workers)
    for path in PAGES:
        write(path, with_tables(path.read_text(encoding="utf-8")))


if __name__ == "__main__":
    main()
