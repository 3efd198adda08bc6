"""Long cutoffs, by solving the same repeater on coarser clocks.

A `Protocol` whose links expire enters. Its waiting time and the mean decay of its delivered link
leave, each with an estimated error, at a cost that does not depend on the cutoff.
"""
