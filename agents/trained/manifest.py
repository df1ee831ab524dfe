"""`agent.json`: what a saved agent is, and how it was made."""

from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

from agents.trained.documents import read_document
from duopoly_env.agent import NamedSpec
from duopoly_env.errors import InputError, unknown
from duopoly_env.markets import Market

MANIFEST, BEST, LAST = "agent.json", "best.safetensors", "last.safetensors"

_SHIPPED = Path(__file__).with_name("shipped")
_SHIPPED_RIVALS = ("fk", "pk", "uk")


class Manifest(BaseModel):
    """The first five entries after the version say how to build the network around the weights."""

    format_version: int = 1
    information: Literal["hidden", "belief", "full"]
    seats: list[int] = Field(min_length=1)
    width: int = Field(ge=2, le=4096)
    recurrent: bool
    market: Market
    origin: str  # "from scratch", or the warm start
    command: str
    settings: dict[str, Any]
    versions: dict[str, str]

    def check_fits(self, market: Market, name: Path) -> None:
        """Refuse a market in which the observations or actions would mean something else."""
        for key in ("prices", "horizon", "stock"):
            if (trained := getattr(self.market, key)) != (given := getattr(market, key)):
                raise InputError(
                    f"{name} was trained on a market with {key} {_brief(trained)}, and this market "
                    f"has {_brief(given)}: choose its market, or train an agent for this one"
                )


def _brief(value: Any) -> str:
    if not isinstance(value, tuple):
        return str(value)
    entries = [f"{entry:g}" for entry in value]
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
    if spec.against is None:
        raise InputError("say whom ppo was trained against, as in ppo:against=uk")
    if str(spec.against) not in _SHIPPED_RIVALS:
        raise unknown("rival of a shipped agent", str(spec.against), _SHIPPED_RIVALS)
    return _SHIPPED / f"{spec.against}-seat{min(seat, 1)}"
