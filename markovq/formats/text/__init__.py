"""Numbers, formulas and names as text, in both directions.

Every format shares these grammars. No text reaches `eval`.
"""
