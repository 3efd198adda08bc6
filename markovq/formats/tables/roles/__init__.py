"""What the columns of a table hold: who, when, from where to where, how often, and how it ended.

A `Survey` enters with some roles settled, and leaves with more. The layouts share these modules.
"""
