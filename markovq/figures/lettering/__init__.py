"""The text of a diagram: names, numbers and formulas, and the room that they take."""
