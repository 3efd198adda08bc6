"""Words in a heading that hint at its column's role. The cells must bear a hint out.

The words of `headings.role_of` are a whole heading, and settle a role. These may be any part of
one, as in `customer_no` or `visit_date`, and are asked only for a role that is still open.
"""

from __future__ import annotations

import re
from functools import lru_cache

from markovq.formats.tables.cells.typed_names import folded
from markovq.formats.tables.headings import REWARD_PREFIXES, standard_role

_ENTITY = (
    "user|customer|cust|client|subject|subj|patient|pat|pt|case|session|account|acct|loan|visitor|"
    "cookie|person|participant|individual|member|student|employee|issuer|obligor|borrower|firm|"
    "company|lead|ticket|device|machine|player|household|kunde|cliente|usuario|paciente|mrn|usubj"
)
_UNIT = "(year|yr|quarter|month|week|day|hour|minute|second|period|step|time)s?"
_WORDS = {
    "entity": rf"({_ENTITY})s?(id|no|nr|num|number|key|name)?",
    "id": rf"({_ENTITY})s?(id|no|nr|num|number|key|name)?|(|u|uu|gu|p|s|c|fullvisitor)id|"
    r"identifier|key|name|unit|cusip|isin|ticker|gvkey|id(hous|pers|no|nr|num)\w*|\w{2,6}nr|"
    "hhid|plant|animal|tree|bird|indiv|respondent|trace|traj|trajectory|replica",
    "site": "site|plot|quadrat|transect|cent(er|re)|clinic",
    "key": rf"({_ENTITY})s?(id|no|nr|num|number|key)|(|u|uu|gu|p|s|c)id|no|nr|subj",
    "trait": "born|birth(date|day|year|yr)?|dob|"
    "type|group|segment|sex|gender|region|country|cohort|arm|kind",
    "time": r"(date|time|timestamp|ts|datetime|when|t|datum|zeit|fecha|jahr|année|año|monat|alter|"
    r"(year|yr|quarter|month|week|day|hour|minute|second|period|cycle|wave|visit|round)s?|age|"
    r"frame|step|seq|sequence|position|order|occasion|(t|fu|obs|event|visit)(time|date|start)|start)",
    "term": "term|semester|season",
    "span": "(year|yr|month|week|day|hour|minute|second|visit|cycle)s",
    "countdown": f"{_UNIT} (before|ago|prior|back|remaining|left)|remaining {_UNIT}|recency",
    "until": f"{_UNIT} (to|until|till)",
    "horizon": "horizon|tenor|maturity",
    "start": "start|tstart|begin|beg|entry|entered|from|since",
    "end": "end|stop|tstop|until|exit|to|left|complete|finish",
    "status": "status|event|observed|occurred|delta",
    "censored": r"cens(or|ored|oring)?",
    "activity": "activity|task|aktivität",
    "state": "states?|status|stage|rating|grade|channel|event|page|activity|location|zone|phase|"
    "task|aktivität|m[ai]crostate|"
    "level|class|category|bucket|condition|source|medium|touch|touchpoint|campaign|action|screen|"
    "url|plan|tier|zustand|kanal|état|etat|estado|canal|stato",
    "touch": "channel|event|page|activity|source|medium|touch|touchpoint|campaign|action|screen|"
    "url|kanal|canal|task|aktivität",
    "from": "from|source|src|origin|start|old|prev|previous|prior|before|initial|first|baseline|"
    "opening|beginning|istate|cst|von|de|desde",
    "to": "to|target|dst|dest|destination|end|next|new|after|final|closing|ending|"
    "fate|xst|nach|vers|à|hasta",
    "earlier": "old|prev|previous|prior|lag|lagged",
    "present": "current|curr|present|this|now",
    "last": "last",
    "outcome": r"conv|conver[st]\w*|konver\w*|purchased?|bought|buy|won|success(ful)?|signup|"
    "signed|subscribed|sale|sold|ordered|booked|paid|goal|outcome|result|label|target",
    "ending": "outcome|result",
    "conversions": r"conv|convs|conver[st]\w*|purchases|sales|orders|wins|won|successes|signups|"
    "transactions",
    "revenue": "revenue",
    "nulls": r"nulls?|no[nt]? ?conv\w*|no (purchase|sale|order)s?|unconverted|lost|losses|failures|"
    r"drop ?(off|out)s?|abandon\w*|bounces",
    "count": f"counts?|cnt|n|num|number|freq|frequency|total|occurrences|({_ENTITY})s|"
    "journeys|paths|trips|moves|anzahl|häufigkeit|nombre|effectif|cantidad",
    "amount": "volume|qty|quantity|flow|traffic|people",
    "fate": r"died|dead|death|deceased|churn\w*|defaulted|failed",
    "rate": "rate|intensity|hazard|lambda|λ|q",
    "reward": "costs?|qalys?|utility|utilities|rewards?|payoffs?|revenue|profit|fees?|price",
    "measure": "value|revenue|costs?|price|amount|spend|profit|fee|income|balance|qalys?|utility|"
    "reward|length|duration|age|score|rate|ratio|share|avg|mean|average",
}
_STANDARD = {"id": ("id", "entity"), "state": ("state", "touch", "activity"), "time": ("time",)}
_PATTERNS = {hint: re.compile(rf"(?<!\S)({words})(?!\S)") for hint, words in _WORDS.items()}


@lru_cache(2**15)
def hints_of(heading: str) -> frozenset[str]:
    """Return the kinds of word that a heading holds."""
    if heading.lower().startswith(REWARD_PREFIXES):
        return frozenset()
    if role := standard_role(heading):
        return frozenset(_STANDARD[role])
    if heading.lower().startswith(("org:", "lifecycle:")):
        return frozenset({"trait"})
    spaced = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100]))
    words = " ".join(re.findall(r"[^\W\d]+", spaced))
    return frozenset(hint for hint, pattern in _PATTERNS.items() if pattern.search(words))
