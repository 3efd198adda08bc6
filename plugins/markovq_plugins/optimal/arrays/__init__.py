"""Policy iteration on arrays, for repeaters in which each link is a span and one number.

`links` lists the numbers that each span can have, `states` numbers the sets of such links,
`problem` writes every choice as a sparse matrix, and `iteration` finds the best choices.
"""
