"""One module for each kind of file. A user's text is never markup in any of them."""
