"""Install plugins for the length of one test, as packages with entry points."""

import sys
import textwrap

import pytest

from markovq.repeater.plugins.registry import installed


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Return ``install(name, source)``, where the source may use ``mq``."""
    folder, names = tmp_path / "site", []
    folder.mkdir()

    def install(name, source):
        (folder / f"{name}.py").write_text("import markovq as mq\n" + textwrap.dedent(source))
        record = folder / f"{name}-1.0.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text(f"[markovq]\n{name} = {name}\n")
        names.append(name)
        monkeypatch.syspath_prepend(folder)
        installed.cache_clear()

    yield install
    for name in names:
        sys.modules.pop(name, None)
    installed.cache_clear()


def scaling(option):
    """Return the source of a plugin whose option multiplies p."""
    return f"""
        "Scale p."

        class Scale(mq.Rule):
            def __init__(self, factor):
                self.factor = factor

            def chance(self, state, segment, p):
                return p * self.factor

        @mq.hookimpl
        def markovq_options():
            yield mq.Option({option!r}, "A factor of p.")

        @mq.hookimpl
        def markovq_rules(model):
            yield Scale(model.options[{option!r}])
    """
