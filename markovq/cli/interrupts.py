"""End a command soon after Ctrl-C, even within one long call of NumPy, SciPy or LLVM.

Python handles a signal only when such a call returns. But it notes the signal at once on a socket,
where a thread waits for it. Files are written whole or not at all, so a sudden end harms none.
"""

from __future__ import annotations

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

INTERRUPTED = 130
_ORDERLY_SECONDS = 0.6


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    """End the process if Ctrl-C does not end the ``with`` block by itself."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reading, writing = socket.socketpair()
    writing.setblocking(False)
    ended = threading.Event()

    def watch() -> None:
        with reading:
            while signals := reading.recv(64):
                if signal.SIGINT in signals and not ended.wait(_ORDERLY_SECONDS):
                    with suppress(OSError):  # a progress bar may have hidden the cursor
                        os.write(2, b"\x1b[?25h\n" * os.isatty(2) + b"Interrupted.\n")
                    os._exit(INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()
    before = signal.set_wakeup_fd(writing.fileno())
    try:
        yield
    finally:
        ended.set()
        signal.set_wakeup_fd(before)
        writing.close()
