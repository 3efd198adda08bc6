"""A matrix: how well a table fits one, where its frame lies, and which cells are its values."""
