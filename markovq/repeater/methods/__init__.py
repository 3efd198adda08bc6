"""The ways to solve a repeater, and the choice among them.

A protocol's `Structure` enters, and an answer leaves. `table` lists the methods, and `choosing`
walks it. A method is a module with two functions:

``why_not(structure, question)``
    The reason why it cannot serve, or None. It answers at once, and solves nothing.
``prepare(structure, solvers)``
    A `Solver`, which keeps whatever work several questions share.
"""
