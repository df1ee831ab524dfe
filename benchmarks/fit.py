"""Time and peak memory of `duopoly fit` on a long log. Linux only.

Usage: python benchmarks/fit.py [ROWS] [clean] [noisy] [untidy] [xlsx]

The logs are simulated: seasons of 50 periods that may sell out, with logit demand, a weekly cycle,
and prices that hardly ever repeat. The command compares all kinds, and writes its file and picture.
The noisy log needs a negative binomial, and has dates and a column that is not used.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from time import perf_counter

import numpy as np

HEADER = "season", "period", "price", "rival_price", "stock", "sales"
PERIODS = 50


def simulated_rows(count: int, noisy: bool = False) -> Iterator[tuple[float, ...]]:
    rng, period = np.random.default_rng(0), np.arange(PERIODS)
    for season in range(count // PERIODS):
        price, rival = rng.uniform(50, 250, (2, PERIODS)).round(4)
        own_weight, rival_weight = np.exp(3 - 0.02 * price), np.exp(3 - 0.02 * rival)
        rate = 6 * own_weight / (1 + own_weight + rival_weight) * np.where(period % 7 > 4, 1.5, 0.8)
        if noisy:
            rate *= rng.gamma(3, 1 / 3, PERIODS)
        left = np.maximum(110 - np.append(0, np.cumsum(rng.poisson(rate))), 0)
        columns = period, price, rival, left[:-1], -np.diff(left)
        yield from zip([season] * PERIODS, *(column.tolist() for column in columns), strict=True)


def write_clean(path: Path, count: int) -> None:
    with path.open("w") as file:
        print(*HEADER, sep=",", file=file)
        file.writelines(",".join(map(str, row)) + "\n" for row in simulated_rows(count))


def write_noisy(path: Path, count: int) -> None:
    days = [f"{date(2024, 1, 1) + timedelta(day):%d/%m/%Y}" for day in range(350 + PERIODS)]
    with path.open("w") as file:
        print(*HEADER, "product", sep=",", file=file)
        for season, period, *cells in simulated_rows(count, noisy=True):
            print(season, days[int(season % 50 * 7 + period)], *cells, "tea", sep=",", file=file)


def write_untidy(path: Path, count: int) -> None:
    with path.open("w", encoding="cp1252") as file:
        print("Sales report\n\n" + ";".join(HEADER).upper(), file=file)
        for row in simulated_rows(count):
            file.write("{};{};{} €;{} €;{};{}\n".format(*row).replace(".", ","))


def write_xlsx(path: Path, count: int) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(HEADER)
    for row in simulated_rows(count):
        sheet.append(row)
    book.save(path)


def main() -> None:
    writers = {
        "clean": write_clean,
        "noisy": write_noisy,
        "untidy": write_untidy,
        "xlsx": write_xlsx,
    }
    count = next((int(word) for word in sys.argv[1:] if word.isdigit()), 1_000_000)
    for name in [word for word in sys.argv[1:] if word in writers] or writers:
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "log.xlsx" if name == "xlsx" else "log.csv")
            writers[name](log, count)
            command = ["duopoly", "fit", str(log), "--cycle=7", f"--out={folder}/market.toml"]
            began = perf_counter()
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                sys.exit(f"the fit of the {name} log failed")
            print(
                f"{name:7} {count:,} rows: {perf_counter() - began:.1f} s, "
                f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU, {usage.ru_maxrss / 1024:.0f} MB"
            )


if __name__ == "__main__":
    main()
