"""`reproduce`: the paper's tables beside ours, and our versions of its figures."""

from dataclasses import astuple, fields
from typing import TYPE_CHECKING

import numpy as np

import agents
from duopoly_env.engine import Season, observation_fields
from duopoly_env.envs import DuopolyAECEnv
from duopoly_env.markets import load_market
from training.evaluation import check_sampling, play, season_figure
from training.files import PathLike, claim, make_folder, write_csv
from training.paper.tables import PaperCell, PaperTables, compute_tables
from training.plotting import save

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = {2: "fk", 3: "pk", 4: "uk"}


def reproduce(
    out: PathLike,
    *,
    episodes: int = 10_000,
    seed: int = 0,
    overwrite: bool = False,
    progress: bool = False,
) -> PaperTables:
    """Write `table_1.csv` to `table_4.csv`, and `figure_2.png` to `figure_4.png`, in a folder.

    Args:
        out: The folder. It is made if need be.
        episodes: The seasons of each simulated row.
        seed: The seed of those seasons, and of the ones in the figures.
        overwrite: Whether to replace files that exist.
        progress: Whether to show a progress bar.
    """
    check_sampling(episodes, seed)
    folder, market = make_folder(out), load_market("published")
    sheets = [claim(folder / f"table_{number}.csv", overwrite) for number in range(1, 5)]
    pictures = [claim(folder / f"figure_{number}.png", overwrite) for number in _FIGURES]
    tables = PaperTables(compute_tables(market, episodes, seed, progress))
    for path, table in zip(sheets, tables, strict=True):
        write_csv(path, [field.name for field in fields(PaperCell)], map(astuple, table.cells))
    for path, (number, name) in zip(pictures, _FIGURES.items(), strict=True):
        season = play(name, name, market=market, seed=seed)
        figure = season_figure(season, [f"{name.upper()} in seat {seat}" for seat in range(2)])
        figure.suptitle(
            f"After Figure {number}: a simulated season of {name.upper()} against itself"
        )
        if name == "pk":
            _draw_beliefs(figure, season, seed)
        save(figure, path)
    return tables


def _draw_beliefs(figure: "Figure", season: Season, seed: int) -> None:
    """Replay PK's season, and add the means of the public beliefs to its stocks."""
    market = season.market
    env, place = DuopolyAECEnv(market, "belief"), observation_fields(market, 0, "belief")
    seated = {f"firm_{seat}": agents.make("pk", market, seat) for seat in range(2)}
    env.reset(seed)
    times, means = [], []
    for firm in env.agent_iter():
        observation, _, ended, _, _ = env.last()
        beliefs = [env.observe("firm_0")[place[name]] for name in ("own_belief", "rival_belief")]
        times.append(season.times[round(env.state()[0] * 2 * market.horizon)])
        means.append([belief @ np.arange(len(belief)) for belief in beliefs])
        env.step(None if ended else seated[firm].act(observation))
    for seat, believed in enumerate(np.transpose(means)):
        figure.axes[1].plot(times, believed, "--", color=f"C{seat}", label=f"seat {seat}, believed")
    figure.axes[1].legend(fontsize="small")
