"""Any absorbing Markov chain. Nothing here knows of repeaters."""
