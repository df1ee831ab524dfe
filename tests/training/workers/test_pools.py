import os
import time
import warnings
from functools import partial

import pytest

from duopoly_env.errors import InputError, InputWarning, warn
from training.workers import NOBODY, Crash, Job, loading, send
from training.workers.output import MOST_PRINTED, OutputReader

pytestmark = pytest.mark.usefixtures("new_workers")


def test_messages_and_warnings_come_before_the_result(pool):
    def job(number):
        send(number)
        warn("careful")
        send(-number)
        return number or None

    seen = []
    with pytest.warns(InputWarning, match="careful") as warned:
        jobs = (partial(job, number) for number in (0, 7))
        for index, result in pool.run(jobs, lambda *message: seen.append(message)):
            seen.append((index, "result", result))
    assert seen == [(0, 0), (0, 0), (0, "result", None), (1, 7), (1, -7), (1, "result", 7)]
    assert len(warned) == 1


def test_a_jobs_error_is_raised_in_the_caller(pool):
    def job():
        raise InputError("mend this")

    with pytest.raises(InputError, match="mend this"):
        list(pool.run([job]))


def test_prints_and_seconds_are_kept_by_seat_after_a_crash(pool):
    def job():
        print("ours")
        with loading(0):
            print("first " + "é" * 2_000_000 + " last", end="")
            time.sleep(0.1)
        with loading(1):
            warnings.warn("overflow", RuntimeWarning, stacklevel=1)
            os.write(2, b"from C")
            os._exit(3)

    (finished,) = pool.run_recorded([job])
    crash, printed = finished.result, finished.printed
    assert (crash.reason, crash.note.seat) == ("ended its process with exit status 3", 1)
    assert printed[NOBODY] == "ours\n" and "overflow" in printed[1] and printed[1][-6:] == "from C"
    assert printed[0].startswith("first é") and printed[0].endswith("é last")
    assert "left out" in printed[0] and len(printed[0]) < MOST_PRINTED
    assert finished.seconds[0] >= 0.1


def test_a_flood_is_cut_down_as_it_comes(tmp_path):
    reader, file = OutputReader(tmp_path), tmp_path / "0.printed"
    for letter in "abc":
        file.write_text(letter * MOST_PRINTED * 2)
        reader.trim(above=MOST_PRINTED)
        assert file.stat().st_size == 0
    half = MOST_PRINTED // 2
    assert reader.take() == {
        0: f"{'a' * half}\n[{5 * MOST_PRINTED:,} bytes left out]\n{'c' * half}"
    }


def test_many_quick_calls_use_up_a_budget(pool):
    def job():
        while True:
            with loading(1):
                time.sleep(0.01)

    over, after = pool.run_recorded([Job(job, {1: 0.2}), int])
    assert isinstance(over.result, Crash) and over.result.over_budget
    assert over.result.note.seat == 1 and over.seconds[1] > 0.2
    assert after[1:] == (0, {}, {})
