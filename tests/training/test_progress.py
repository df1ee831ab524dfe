import time
from types import SimpleNamespace

from duopoly_env.solvers import reported
from training import progress


def test_a_log_estimates_from_the_speed_since_the_first_step(monkeypatch, capsys):
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=iter([0, 50, 60]).__next__))
    log = progress._Log("Work", 1000, start=98)
    log.report(99)
    log.report(100)
    log.write_estimate()
    assert capsys.readouterr().err == "Work  10%  about 2 hours left\n"  # 900 steps of 10 s


def test_a_log_says_something_unasked_and_is_not_flooded(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_BEAT", 0.01)
    with progress.progress_bar("Work", 10_000, shown=True) as report:
        assert any(time.sleep(0.01) or "under way" in capsys.readouterr().err for _ in range(3000))
        for done in range(1, 10_000):
            report(done, f"step {done}")
        log = ""
        assert any(
            time.sleep(0.01) or "left" in (log := log + capsys.readouterr().err)
            for _ in range(3000)
        )
    assert len(log.splitlines()) < 25


def test_a_slow_solve_says_how_long_it_will_take(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_BEAT", 0.01)
    with progress.solver_bars():
        logs = (time.sleep(0.01) or capsys.readouterr().err for _ in reported("FK", range(3000)))
        assert any("Solving FK" in log and "left" in log for log in logs)
