"""Make the benchmark's reference results again, and rewrite the manual's tables of them.

    python benchmarks/reference.py [TRACK [LEARNER ...]]

The runs are kept in `runs/reference`, so the command goes on after a kill. Delete a learner's
folder there to start it afresh. With `tables` as the track, only the tables are rewritten.
"""

import re
import sys
from pathlib import Path

import training
from training.benchmarking import GROUPS, REFERENCE, TRACKS, ranked, reference_results
from training.files import make_folder, write

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "README.md", ROOT / "docs/benchmark.md"
OWN = f"{Path(__file__).with_name('reference_learners.py')}:"

_AGAINST_RIVALS = {
    "model-based": "model-based",
    "plain-ppo": OWN + "plain_ppo",
    "sb3-ppo-tuned": OWN + "sb3_tuned",
    "sb3-ppo-defaults": OWN + "sb3_defaults",
}
_YARDSTICKS = {"uk": OWN + "uk", "hidden-response": OWN + "hidden_response"}
LEARNERS = {
    "few-seasons": {
        **_YARDSTICKS,
        "q": "q:sees=stock,learning_rate=0.1,rate_decay=0.02",
        "pooled-unprivileged": "pooled:privileged=false,learning_rate=1",
        "pooled-privileged": "pooled",
        "ppo": "ppo:envs=32,batch_size=128",
        **_AGAINST_RIVALS,
    },
    "many-seasons": {
        **_YARDSTICKS,
        "q": "q:sees=stock+rival_price,rate_decay=0.003",
        "pooled-unprivileged": "pooled:privileged=false,learning_rate=1",
        "pooled-privileged": "pooled",
        "ppo": "ppo",
        **_AGAINST_RIVALS,
    },
    "self-play": {
        "uk": OWN + "uk",
        "equilibrium": OWN + "equilibrium",
        "q": "q:sees=stock+rival_price,rate_decay=0.003",
        "pooled-unprivileged": "pooled:privileged=false",
        "pooled-privileged": "pooled",
        "ppo": "ppo",
        "model-based": "model-based",
    },
}
"""By track, each learner's name in the tables, and its spec."""

_WITHOUT_LUCK = *_YARDSTICKS, "equilibrium"  # one seed is enough


def remake(track: str, name: str) -> None:
    """Run one learner on one track, and put its results into the package."""
    results = training.benchmark(
        LEARNERS[track][name],
        track,
        out=ROOT / "runs/reference" / track / name,
        seeds=1 if name in _WITHOUT_LUCK else 3,
        time_limit=4 * 3600,
        resume=True,
        progress=True,
    )
    results.learner = name
    text = results.model_dump_json().replace('{"task"', '\n{"task"')  # a line for each run
    write(make_folder(REFERENCE / track) / f"{name}.json", text + "\n")
    problems = {run.problem for run in results.runs if run.problem}
    print(track, name, ranked([results])[0].headline, *problems, flush=True)


def table(which: str) -> str:
    """A track's table, or with `all` each learner's score on every track, in Markdown."""
    rows: dict[tuple[int, str], list[str]] = {}
    for column, track in enumerate(TRACKS if which == "all" else [which]):
        for one in ranked(reference_results(track)):
            key = one.group, one.results.learner
            if which != "all":
                rows[key] = [one.headline, *one.by_task]
            elif one.results.iqm is not None:
                rows.setdefault(key, ["–"] * len(TRACKS))[column] = f"{one.results.iqm:.1%}"
    columns = list(TRACKS) if which == "all" else ["Score", *TRACKS[which].tasks]
    lines = [["Learner", *columns], ["---", *["---:"] * len(columns)]]
    for group, title in enumerate(GROUPS):
        members = [[f"`{name}`", *cells] for (g, name), cells in rows.items() if g == group]
        lines += [[f"**{title}**", *[""] * len(columns)], *members] if members else []
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def with_tables(page: str) -> str:
    """A page's text, with today's table after each line such as `<!-- reference: all -->`."""
    marked = r"(<!-- reference: ([\w-]+) -->\n)\n?(?:\|.*\n)*"
    return re.sub(marked, lambda found: f"{found[1]}\n{table(found[2])}", page)


if __name__ == "__main__":
    for track in [] if sys.argv[1:] == ["tables"] else sys.argv[1:2] or LEARNERS:
        for name in sys.argv[2:] or LEARNERS[track]:
            remake(track, name)
    for path in PAGES:
        write(path, with_tables(path.read_text(encoding="utf-8")))
