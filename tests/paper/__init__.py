"""The results printed in the paper, each derived again through the public interface.

The paper is E. Shchukin, F. Schmidt and P. van Loock, "On the waiting time in quantum repeaters
with probabilistic entanglement swapping". The expected formulas and matrices are theirs.
"""
