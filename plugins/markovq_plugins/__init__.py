"""The protocol variants that come with markovq, each written on its public hooks alone."""
