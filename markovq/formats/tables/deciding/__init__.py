"""The first stage of reading a table: what is it, and what does each column hold?

A `Grid` enters, with the caller's options. A `Plan` leaves, or else a refusal that shows the flags
for each reading that remains. All guesses are made here; `layout.decide` is the way in.
"""
