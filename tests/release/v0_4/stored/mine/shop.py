import json
from pathlib import Path

from margins import below

LIMITS = json.loads(Path(__file__).with_name("limits.json").read_text())


def agent(view):
    return below(view.rival_price or 200, LIMITS["floor"])


agent.memoryless = True
