"""Files as bytes and text.

A path and the reader's options enter. An unpacked, decoded `File` leaves.
"""
