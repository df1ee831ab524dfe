"""What the author of an entrant that failed should change.

Much fails only because it was written on another system, or in a notebook. Python's own message
does not say so, and at home the code may well run.
"""

import platform
import re
from pathlib import PureWindowsPath

from duopoly_env.agent import FileSpec
from training.agent_files import files_in
from training.tournaments.entries.entrants import Entrant

SYSTEM = f"Python {platform.python_version()} on {platform.system()}"

_OWN_PATH = (
    "That path exists only on its author's computer: hand in the file too, and open it by its name "
    "alone"
)
_NOTEBOOK = "That works only in a notebook, such as Jupyter or Colab: remove the line"
_LINE = r"line \d+: `"  # the text of the line follows
_MISSING = re.compile(
    r"No such file or directory: '(?P<file>.+?)'(?:,|$)|NotFoundError: (?P<data>.+?) not found"
    r"|No module named '(?P<module>.+?)'"
)
_MENDS = {
    rf"(Syntax|Indentation)Error.*{_LINE}((\w+ *= *)?[!%?]|[\w.]+\?+`)": _NOTEBOOK,
    r"name '(get_ipython|display)' is not|'await' outside|named '(IPython|ipywidgets)": _NOTEBOOK,
    r"No module named.*google\.colab": _NOTEBOOK,
    rf"SyntaxError.*{_LINE}(pip3?|conda|python3?|duopoly|cd) ": (
        "That is a command for a terminal or a notebook, and not Python: remove the line"
    ),
    rf"SyntaxError.*{_LINE}(```|>>>|In ?\[)": "That was pasted in with the code: remove it",
    "'unicodeescape' codec|(Permission denied|Read-only file system): '/": _OWN_PATH,
    r"SyntaxError.*('utf-8' codec|Non-UTF-8|null bytes)": "Save the file with the encoding UTF-8",
    "UnicodeDecodeError": "That file is in another system's encoding: save it as UTF-8",
    "SyntaxError: invalid (non-printable )?character": (
        "A word processor or a web page may have put that character in: type the line again"
    ),
    "SyntaxError": f"Mend that line. It must be valid in {SYSTEM}",
    r"No module named '(win(sound|reg|32\w*)|msvcrt)'|'(windll|startfile)'|WindowsPath'": (
        "That works only on Windows: remove it"
    ),
    r"no display name|\$DISPLAY|named '_?tkinter'": "The tournament has no screen: open no window",
    r"Error.*\b(CUDA|NVIDIA|MPS|mps)\b": "The tournament has no such graphics card: use the CPU",
    rf"(KeyError|TypeError.*NoneType).*{_LINE}.*(environ|getenv)": (
        "Only its author's computer has that environment variable"
    ),
    rf"(IndexError|SystemExit).*{_LINE}.*(sys\.argv|parse_args)": (
        'The tournament gives no arguments: read them only under `if __name__ == "__main__":`'
    ),
    rf"Can't get attribute|module '\w+' has no attribute.*{_LINE}.*pickle\.load": (
        "That file needs a class of the script or notebook that saved it: define it here too"
    ),
    "ModuleNotFoundError": "Hand in that module too, or have it installed for the tournament",
    r"ImportError|module '[\w.]+' has no attribute": (
        f"Check the name. It may exist only in another version or on another system than {SYSTEM}"
    ),
    rf"FileNotFoundError.*{_LINE}.*subprocess": "That program is not installed for the tournament",
    rf"FileNotFoundError.*{_LINE}.*(, *(mode=)?['\"][wax][bt+]*['\"]|\.(save|write_))": (
        "It writes into a folder that was not handed in: make the folder first, or write no file"
    ),
    "FileNotFoundError": "Hand in that file too, and open it by its name alone",
    "EOFError": "An agent cannot ask for input: remove the call",
    "not a price": "Return one number, which is not negative, in every situation",
    "time limit": "Look for a loop that never ends, or do less in one decision",
    "ended its process": "Remove what ends the program, or use less memory",
    "SystemExit": "Remove what ends the program",
    "there is no file": "Check the path, or hand the file in",
    "Error": "Mend that, and check the agent with duopoly score",
}


def mend(reason: str, entrant: Entrant) -> str | None:
    """The advice for a failure, from its reason."""
    if (missing := _MISSING.search(reason)) and (cause := _why_missing(missing, entrant)):
        return cause
    return next((advice for sign, advice in _MENDS.items() if re.search(sign, reason)), None)


def _why_missing(missing: re.Match[str], entrant: Entrant) -> str | None:
    """Why a file or a module was not found, if its author's system would have found it."""
    name = missing["file"] or missing["data"] or missing["module"].replace(".", "/")
    path = PureWindowsPath(name)  # which reads both kinds of slash, and ignores case
    if path.anchor or name.startswith("~"):
        return _OWN_PATH
    if "\\" in name and platform.system() != "Windows":
        return "Only Windows takes a backslash in a path: write / instead"
    if not isinstance(entrant.agent, FileSpec):
        return None
    home = entrant.folder or entrant.agent.path.parent
    for file in files_in(home) if entrant.folder else home.glob("*"):
        handed_in = PureWindowsPath(file.relative_to(home))
        parts = handed_in.with_suffix("").parts if missing["module"] else handed_in.parts[-1:]
        if path.name.lower() in map(str.lower, parts) and file != entrant.agent.path:
            return (
                f"It was handed in as {handed_in.as_posix()}: use that name. Its folder counts, "
                "and so do capital letters, which Windows and macOS ignore"
            )
    return None
