"""Results laid out for people, once for a terminal, a notebook and a page alike.

Numbers, names and results enter, and sections of text leave, also as HTML. It knows nothing of
chains or repeaters.
"""
