"""The probabilities of a walk's total at given values. Nothing here is public."""
