"""``python -m markovq`` is the ``markovq`` command."""

from markovq.cli import main

if __name__ == "__main__":
    main(prog_name="markovq")
