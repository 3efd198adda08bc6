"""How much more key a policy that looks at each link's storage gives than the best cutoff."""

import markovq as mq
from markovq.figures import plot_file


def gain(segments: int, time: float) -> float:
    repeater = mq.Repeater(segments, 0.1, 0.5, "dynamic", werner=0.99, coherence_time=time)
    policy, cutoff = repeater.best_policy(), repeater.best_cutoff()
    return 100 * (policy.secret_key_rate / cutoff.secret_key_rate - 1)


times = [20, 40, 70, 100]
with plot_file("best_policy_gain.svg") as ax:
    for segments, marker in [(5, "^"), (4, "s"), (3, "o")]:
        ax.plot(times, [gain(segments, time) for time in times], marker=marker, label=segments)
    ax.set(xlabel="Coherence time (steps)", ylabel="Key rate gained (%)", xlim=(0, 105), ylim=0)
    ax.legend(title="Segments", ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
