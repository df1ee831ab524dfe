"""`agent.json`: what a saved agent is, and how it was made."""

import filecmp
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from agents.trained.documents import Keys, migration, read_document
from duopoly_env.agent import NamedSpec
from duopoly_env.errors import InputError, unknown
from duopoly_env.markets import Market

MANIFEST, BEST, LAST = "agent.json", "best.safetensors", "last.safetensors"
ACTOR = "actor"
"""In a file of weights, the prefix of those that play."""

_SHIPPED = Path(__file__).with_name("shipped")
_SHIPPED_RIVALS = ("fk", "pk", "uk")


class Manifest(BaseModel):
    """An agent's description. The paths of its market and its agents are seen from its folder.

    Attributes:
        seats: The seats for which it was made.
        width: A network's units in each hidden layer.
        recurrent: Whether a network has a memory.
        origin: "from scratch", the warm start, or the solver that made it.
        command: The command that makes it again.
        market_file: The file from which the market was read, if there was one.
        digests: For each agent that it was trained with, a digest of that agent's code and data.
        trial_digests: For each that was passed in Python, one of its prices in seeded seasons.
        seeds: Those of all the runs that were begun together with this one.
    """

    format_version: int = 3
    kind: Literal["network", "table"]
    information: Literal["hidden", "belief", "full"]
    seats: list[int] = Field(min_length=1)
    width: int | None = Field(None, ge=2, le=4096)
    recurrent: bool = False
    market: Market
    origin: str
    command: str
    settings: dict[str, Any]
    versions: dict[str, str]
    market_file: str | None = None
    digests: dict[str, str] = {}
    trial_digests: dict[str, str] = {}
    seeds: list[int] = []

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.kind == "network" and self.width is None:
            raise ValueError("a network needs a width")
        if not all(0 <= seat < self.market.firms for seat in self.seats):
            raise ValueError("the market does not have these seats")
        return self

    def text(self) -> str:
        """The contents of `agent.json`."""
        return self.model_dump_json(indent=1) + "\n"

    def check_fits(self, market: Market, name: Path) -> None:
        """Refuse a market in which the observations or actions would mean something else."""
        for key in ("prices", "horizon", "stock"):
            if (trained := getattr(self.market, key)) != (given := getattr(market, key)):
                raise InputError(
                    f"{name} was trained on a market with {key} {_brief(trained)}, and this market "
                    f"has {_brief(given)}: choose its market, or train an agent for this one"
                )


@migration(Manifest, from_version=1)
def _add_the_kind(keys: Keys) -> Keys:
    """Version 1 had only networks."""
    return keys | {"kind": "network"}


@migration(Manifest, from_version=2)
def _keep_the_paths(keys: Keys) -> Keys:
    """Its paths were absolute, and so lead to the same files from any folder."""
    return keys


def _brief(value: Any) -> str:
    if not isinstance(value, tuple):
        return str(value)
    entries = [entry if isinstance(entry, str) else f"{entry:g}" for entry in value]
    return ", ".join(entries if len(entries) <= 8 else [*entries[:2], "…", entries[-1]])


def read_manifest(folder: Path) -> Manifest:
    """A run folder's manifest."""
    if not (folder / MANIFEST).is_file():
        inner = sorted(folder.glob(f"*/{MANIFEST}"))
        hint = f". Name one of the runs in it, such as {inner[0].parent}" if inner else ""
        raise InputError(f"{folder} is not a saved agent: it has no {MANIFEST}{hint}")
    return read_document(folder / MANIFEST, Manifest)


def shipped_folder(spec: NamedSpec, seat: int) -> Path:
    """The folder of the shipped agent that a spec such as `ppo:against=uk` names."""
    if spec.name != "ppo":
        return _SHIPPED / spec.name
    if spec.against is None:
        raise InputError("say whom ppo was trained against, as in ppo:against=uk")
    if str(spec.against) not in _SHIPPED_RIVALS:
        raise unknown("rival of a shipped agent", str(spec.against), _SHIPPED_RIVALS)
    return _SHIPPED / f"{spec.against}-seat{min(seat, 1)}"


def is_shipped(file: Path) -> bool:
    """Whether a file holds a shipped agent's weights, wherever it lies.

    Args:
        file: Any file that exists.
    """
    return any(filecmp.cmp(file, ours, shallow=False) for ours in _SHIPPED.glob(f"*/{BEST}"))
