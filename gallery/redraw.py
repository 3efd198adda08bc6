"""Redraw the gallery's pictures and the manual's: python gallery/redraw.py [NAME ...]

Each script writes its picture to the current folder. The manual's pictures are made by the
examples on its page, so that the two cannot differ.
"""

import contextlib
import re
import runpy
import sys
from pathlib import Path

GALLERY = Path(__file__).resolve().parent
MANUAL = GALLERY.parent / "docs" / "figures.md"
SCRIPTS = sorted(path for path in GALLERY.glob("*.py") if path.stem != "redraw")


def run_script(script: Path, folder: Path) -> None:
    with contextlib.chdir(folder):
        runpy.run_path(str(script), run_name="__main__")


def run_manual(folder: Path) -> None:
    examples = re.findall(r"^```python\n(.*?)^```", MANUAL.read_text("utf-8"), re.M | re.S)
    with contextlib.chdir(folder):
        exec(compile("\n".join(examples), MANUAL.name, "exec"), {})


def main(names: list[str]) -> None:
    known = [script.stem for script in SCRIPTS] + ["manual"]
    if unknown := sorted(set(names) - set(known)):
        sys.exit(f"There is no figure {unknown[0]}. Choose from {', '.join(known)}.")
    for name in names or known:
        print(name, flush=True)
        if name == "manual":
            run_manual(MANUAL.parent / "images")
        else:
            run_script(GALLERY / f"{name}.py", GALLERY / "pictures")


if __name__ == "__main__":
    main(sys.argv[1:])
