"""The test kit for plugin authors: ``markovq.testing.check_plugin(MyRule())``."""

from markovq.testing.kit import Report, check_plugin

__all__ = ["Report", "check_plugin"]
