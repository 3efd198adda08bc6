"""Which links each link was made from: what the quality of the delivered link depends on."""
