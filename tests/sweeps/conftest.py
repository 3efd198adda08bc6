from tests.cli.installing import install  # noqa: F401
