"""From a `Diagram`, which says what to show, to a `Scene`, which says where."""
