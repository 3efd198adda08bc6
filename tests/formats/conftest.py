import pytest

import markovq as mq


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name, and return the path."""

    def save(content, name="chain.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def refusal(saved):
    """Return the message with which a file is refused."""

    def refuse(content, name="chain.csv", **options):
        with pytest.raises(mq.MarkovqError) as caught:
            mq.read(saved(content, name), **options)
        return str(caught.value)

    return refuse
