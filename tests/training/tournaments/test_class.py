"""A class's tournament: the grade sheet, the feedback, late entries, and time."""

import csv
import shutil
from pathlib import Path

import pytest

import agents
import training
from duopoly_env.errors import InputError, InputWarning
from tests.reference import TINY
from tests.training.tournaments.classes import hand_in, page
from training.tournaments import estimate_tournament
from training.tournaments.play import dispatch
from training.tournaments.play.estimate import estimate
from training.tournaments.play.jobs import MatchSettings
from training.tournaments.play.policies import restore_policy
from training.tournaments.play.timing import Timing

pytestmark = pytest.mark.usefixtures("folder", "quick")

OPTIONS = {"submissions": "class", "market": TINY, "episodes": 10}
READER = """import params
def agent(view):
    with open("log.txt", "a") as log:
        log.write("x")
    return params.PRICE + int(open("extra.txt").read())
"""


def reader(name, price):
    files = {"agent.py": READER, "params.py": f"PRICE = {price}", "extra.txt": "0"}
    return {f"{name}/work/{file}": text for file, text in files.items()}


def plain(name, price):
    """It needs no process of its own, and so is quicker."""
    return {f"{name}/work/agent.py": f"def agent(view):\n    return {price}"}


@pytest.fixture
def played(monkeypatch):
    """The pairs of the matches that are sent to a worker."""
    pairs, make_job = [], dispatch.Dispatcher._job

    def note(self, task):
        if task.work.__name__ == "play_match":
            pairs.append(task.labels)
        return make_job(self, task)

    monkeypatch.setattr(dispatch.Dispatcher, "_job", note)
    return pairs


def test_the_grade_sheet_and_the_feedback(capsys):
    hand_in(plain("Zoë Ørsted", 60) | plain("twin", 60) | plain("dear", 200))
    hand_in(
        {
            "loud.py": "def agent(view):\n    print('<secret>' * 999)\n    return 9000",
            "exact.py": "def price(view):\n    return 200\nprice.memoryless = True",
            "liar.py": "def agent(v):\n    return 60 + v.sales\nagent.memoryless = True",
            "broken/a.py": "print('last words')\ndef agent(view):\n    return {}['private']",
            "empty/.DS_Store": "",
        }
    )
    results = training.tournament(["fixed:price=60"], out="cup", **OPTIONS)
    sheet = Path("cup/ranking.csv").read_bytes()
    assert sheet.startswith(b"\xef\xbb\xbf")
    rows = {row["agent"]: row for row in csv.DictReader(sheet.decode("utf-8-sig").splitlines())}
    assert list(rows) == [*(row.agent for row in results.ranking), "broken", "empty"]
    assert rows["Zoë Ørsted"]["rank"] == rows["twin"]["rank"] != rows["dear"]["rank"]
    assert (rows["broken"]["rank"], rows["broken"]["status"]) == ("", "failed")
    dear = training.evaluate("fixed:price=60", "fixed:price=200", market=TINY, episodes=10)
    (match,) = [match for match in results.matches if match.agents == ("twin", "dear")]
    assert match.outcome.profit == pytest.approx(dear.profit)

    pages = {label: page(results, label) for label in rows}
    for words, owner in {
        "<secret>": "loud",
        "far outside the grid": "loud",
        "last words": "broken",
        "private": "broken",
        "a.py, line 3": "broken",
        "is empty": "empty",
        "It is simulated, since": "liar",
    }.items():
        assert [label for label, text in pages.items() if words in text] == [owner], words
    assert "<secret>" not in Path("cup", results.feedback["loud"]).read_text("utf-8")
    assert len(pages["loud"]) < 40_000
    explained = [label for label, text in pages.items() if "only for an agent that" not in text]
    assert {*explained} == {"fixed:price=60", "exact", "broken", "empty"}
    assert str(Path.cwd()) not in pages["broken"]
    printed = capsys.readouterr().err
    assert "[loud] <secret>" in printed
    assert len(printed) < 3_000


@pytest.mark.slow
def test_changes_replay_only_their_matches_and_equal_a_fresh_run(played, monkeypatch):
    def resume():
        played.clear()
        return training.tournament(["uk"], out="class/cup", resume=True, **OPTIONS), set(played)

    def matches_of(label, *others):
        return {pair for other in (label, *others) for pair in [(label, other), (other, label)]}

    hand_in(reader("ada", 60) | plain("bob", 120))
    first, _ = resume()
    monkeypatch.chdir(Path(shutil.copytree("class", "shared/class")).parent)
    shutil.rmtree("../class")
    assert resume() == (first, set())
    hand_in({"late.py": "def agent(view):\n    return view.rng.choice([60, 200])"})
    assert resume()[1] == matches_of("late", "uk", "ada", "bob")
    hand_in({"ada/work/extra.txt": "140"})
    assert resume()[1] == matches_of("ada", "uk", "bob", "late")
    hand_in({"ada/work/params.py": "PRICE = -20"})
    shutil.rmtree("class/bob")
    results, pairs = resume()
    assert pairs == matches_of("ada", "uk", "late")

    with pytest.warns(InputWarning, match="hold only results: cup"):
        fresh = training.tournament(["uk"], out="cup", **OPTIONS)
    assert (results.ranking, results.matches) == (fresh.ranking, fresh.matches)
    assert Path("class/cup/ranking.csv").read_text() == Path("cup/ranking.csv").read_text()
    assert {path.stem for path in Path("class/cup/feedback").glob("*.html")} == {
        "ada",
        "late",
        "uk",
    }
    with pytest.raises(InputError, match="played with --episodes 10"):
        training.tournament(["uk"], out="class/cup", resume=True, **OPTIONS | {"episodes": 20})


def test_a_memoryless_entrant_is_not_tabulated_again_for_a_late_entry(monkeypatch):
    source = "def agent(view):\n    return 200\nagent.memoryless = True"
    hand_in({"exact.py": source})
    options = OPTIONS | {"out": "cup", "resume": True}
    training.tournament(["uk"], **options)
    sent, prepare = [], dispatch.Dispatcher._prepared
    monkeypatch.setattr(
        dispatch.Dispatcher, "_prepared", lambda *a: sent.append(prepare(*a)) or sent[-1]
    )
    results = training.tournament(["uk", "late=undercut"], **options)
    agent = agents.make("class/exact.py", TINY, 1)
    restore_policy(agent, next(e for e in sent if e.label == "exact").policies[1])
    assert list(agent.tabulated) == list(range(TINY.horizon))
    assert all((policy[-1, -1, -1] == 3).all() for policy in agent.tabulated.values())
    truth = training.evaluate("undercut", "fixed:price=200", market=TINY)
    assert [m.outcome for m in results.matches if m.agents == ("late", "exact")] == [truth]


@pytest.mark.slow
def test_a_file_that_is_read_only_late_in_the_tournament_is_noticed(folder):
    Path("elsewhere").mkdir()
    Path("elsewhere/price-7").write_text("60")
    Path("mine.py").write_text(
        "calls = []\n"
        "def agent(view):\n"
        "    calls.append(1)\n"
        f"    name = {str(folder)!r} + '/else' + f'where/price-{{3 + 4}}'\n"
        "    return 200 if len(calls) < 20 else int(open(name).read())\n"
    )
    options = {"market": TINY, "episodes": 10, "out": "cup", "resume": True}
    before = training.tournament(["uk", "mine.py"], **options)
    Path("elsewhere/price-7").write_text("120")
    after = training.tournament(["uk", "mine.py"], **options)
    assert before.payoffs != after.payoffs
    assert (
        after.payoffs == training.tournament(["uk", "mine.py"], **options | {"out": None}).payoffs
    )


@pytest.mark.slow
def test_a_slow_entrant_is_named_and_a_budget_drops_it(capsys):
    hand_in({"snail.py": "import time\ndef agent(view):\n    time.sleep(0.01)\n    return 200"})
    options = OPTIONS | {"episodes": 100_000}
    expected = estimate_tournament(["uk", "fixed"], **options)
    assert [entrant.agent for entrant in expected.entrants if entrant.slow] == ["snail"]
    assert expected.seconds > 100_000 * 6 * 0.01  # six seats, and a decision or more in each

    results = training.tournament(["uk", "fixed"], time_budget=0.3, progress=True, **options)
    assert "Slow: snail" in capsys.readouterr().err
    (failure,) = results.failures
    assert (failure.agent, "time budget of 0.3 s" in failure.reason) == ("snail", True)
    assert results.ranking == training.tournament(["uk", "fixed"], market=TINY).ranking


def test_the_suggested_seasons_take_about_five_minutes():
    costs = {"decision": 2e-5, "season": 1e-3, "season_alone": 1e-3, "loading": 0, "tabulation": 0}
    labels = [str(number) for number in range(30)]
    expected = estimate(
        {("m", label): Timing(**costs, one_at_a_time=True, solution=None) for label in labels},
        checks=[],
        matches=[("m", a, b) for a in labels for b in labels],
        finished=0,
        settings=MatchSettings(2_000, 0, 1),
        workers=2,
        time_budget=None,
        failures=[],
    )
    assert expected.seconds == pytest.approx(900 * 2_000 * 2e-3 / 2, rel=0.02)
    assert expected.suggested_episodes == 300
    assert "--episodes 300 would take about 5 minutes" in expected.lines()[-1]
