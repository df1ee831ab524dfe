"""The agents that a run depends on: how they reach it, and how a change in one is noticed.

A spec's digest covers its files: the Python file, the modules and data that it uses, or a saved
agent's weights. An agent that is passed in Python has no files of its own. Its digest covers its
pickle, which also changes for harmless reasons, such as a line added above a function. So its
prices in some seeded seasons are kept too, and decide between a warning and a refusal.
"""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent
from duopoly_env.errors import InputError, warn
from duopoly_env.user_code import pack
from training.agent_files import AgentFiles, find_files, pack_for_workers
from training.learning.plan import TrainingPlan
from training.learning.rounds import play_seasons
from training.workers import Pool

_MOVES_OF_A_TRIAL = 5_000


class Dependencies:
    """The opponents and the teacher of a plan's runs, as they are now.

    Args:
        plan: The runs.
        pool: The workers that make them, unless this process does.
    """

    def __init__(self, plan: TrainingPlan, pool: Pool | None) -> None:
        self._plan, self._trials = plan, dict[str, str]()
        traced: dict[str, Any] = {t: t for t in plan.settings.agents if t not in plan.objects}
        for label, given in plan.objects.items():
            agent = make_batch_agent(given, plan.market, plan.settings.seat_of(label, plan.market))
            self._trials[label] = _digest_of_prices(agent)
            if agent.runs_users_code:
                with suppress(InputError):  # one that cannot be copied can still play here
                    traced[label] = pack(given)
        self._files = dict(zip(traced, find_files(traced.values(), plan.market, pool), strict=True))
        self._digests = {text: files.digest() for text, files in self._files.items()}

    def entries(self, folder: Path) -> dict[str, Any]:
        """What a run's manifest records. A run that goes on keeps what it began with."""
        saved = self._plan.saved.get(folder)
        return {
            "digests": self._digests | (saved.digests if saved else {}),
            "trial_digests": self._trials | (saved.trial_digests if saved else {}),
        }

    def check_unchanged(self) -> None:
        """Refuse to go on with a run whose agents are not what they were."""
        plan = self._plan
        opponents = [text for text, _ in plan.settings.mix]
        for folder, saved in plan.saved.items():
            for text in plan.settings.agents:
                digest, trial = saved.digests.get(text), saved.trial_digests.get(text)
                files = self._files.get(text)
                if (files and files.has_digest(digest)) if digest else not trial:
                    continue
                if trial and trial == self._trials.get(text):
                    if digest:
                        warn(
                            f"the code or state of {text} is not as it was when this run began. It "
                            "sets the same prices in a trial, so the run goes on"
                        )
                elif text not in opponents and len(plan.saved) == len(plan.runs):
                    warn(f"{text} has changed since the run imitated it, which it does only once")
                else:
                    raise InputError(
                        f"{text}, or a file that it uses, has changed since this run began. Put it "
                        "back, start again with --overwrite, or train on in a new folder with "
                        f"--warm-start {folder}"
                    )

    def for_this_process(self) -> dict[str, Any]:
        """Each agent as `make_batch_agent` takes it."""
        return {text: files.unpack() for text, files in self._files.items()} | self._plan.objects

    def for_workers(self, remote: bool, out: Path) -> dict[str, AgentFiles]:
        """Each agent in a form that can be sent.

        Its files go with it to another machine, and also if they lie in `out`, where the new runs
        may replace them.
        """
        sent = {}
        for text in self._plan.settings.agents:
            files = self._files.get(text) or AgentFiles(
                pack_for_workers(self._plan.objects[text], text)
            )
            inside = any(path.is_relative_to(out.absolute()) for path in files.hashes)
            sent[text] = files.packed() if remote or inside else files
        return sent


def _digest_of_prices(agent: BatchAgent) -> str:
    """Of the same seasons each time, against random prices."""
    market = agent.market
    seated = [
        agent if seat == agent.seat else make_batch_agent("random", market, seat)
        for seat in range(market.firms)
    ]
    batch = play_seasons(seated, min(max(_MOVES_OF_A_TRIAL // market.horizon, 1), 200), seed=0)
    return hashlib.sha256(batch.state.history.tobytes()).hexdigest()
