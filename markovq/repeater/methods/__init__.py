"""The ways to solve a repeater, and the choice among them."""
