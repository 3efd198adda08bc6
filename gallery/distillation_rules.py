"""The two rules of distillation, where the memories dephase."""

import numpy as np

import markovq as mq
from markovq.figures import plot_file

times = np.geomspace(30, 30_000, 19)
protocols = {
    "DEJMPS": {"distill": [1, 0], "distill_rule": "dejmps"},
    "BBPSSW": {"distill": [1, 0], "distill_rule": "bbpssw"},
    "No distillation": {},
}
with plot_file("distillation_rules.svg", size=(6.4, 2.4), ncols=2) as (left, right):
    for name, options in protocols.items():
        links = [
            mq.Repeater(2, 0.1, 0.9, werner=0.92, dephasing_time=time, **options).link_quality()
            for time in times
        ]
        left.semilogx(times, [link.fidelity for link in links], label=name)
        right.semilogx(times, [link.secret_key_rate for link in links])
    left.set(xlabel="Dephasing time (steps)", ylabel="Fidelity")
    right.set(xlabel="Dephasing time (steps)", ylabel="Secret key rate (bits per step)")
    left.legend()
    left.figure.get_layout_engine().set(wspace=0.06)
