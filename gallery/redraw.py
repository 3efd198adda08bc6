"""Redraw the gallery's pictures and the manual's: python gallery/redraw.py [NAME ...]

Each script writes its picture to the current folder. The manual's pictures are made by the
examples on its pages, so that the two cannot differ.
"""

import contextlib
import re
import runpy
import sys
from pathlib import Path

GALLERY = Path(__file__).resolve().parent
DOCS = GALLERY.parent / "docs"
PAGES = [DOCS / "figures.md", DOCS / "plugins.md"]
SCRIPTS = sorted(path for path in GALLERY.glob("*.py") if path.stem != "redraw")


def run_script(script: Path, folder: Path) -> None:
    with contextlib.chdir(folder):
        runpy.run_path(str(script), run_name="__main__")


def run_page(page: Path, folder: Path) -> None:
    examples = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    with contextlib.chdir(folder):
        exec(compile("\n".join(examples), page.name, "exec"), {"__name__": "__main__"})


def main(names: list[str]) -> None:
    known = [script.stem for script in SCRIPTS] + ["manual"]
    if unknown := sorted(set(names) - set(known)):
        sys.exit(f"There is no figure {unknown[0]}. Choose from {', '.join(known)}.")
    for name in names or known:
        print(name, flush=True)
        if name == "manual":
            sys.path.append(str(GALLERY.parent / "plugins" / "markovq-loss"))
            for page in PAGES:
                run_page(page, DOCS / "images")
        else:
            run_script(GALLERY / f"{name}.py", GALLERY / "pictures")


if __name__ == "__main__":
    main(sys.argv[1:])
