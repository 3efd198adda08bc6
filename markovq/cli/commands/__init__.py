"""One module for each command, loaded on first use.

Each defines ``command``, which passes its flags to the library and the answer to a display.
"""
