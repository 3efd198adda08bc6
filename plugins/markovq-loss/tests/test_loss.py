from fractions import Fraction

import markovq as mq


def test_passes_the_kit():
    mq.testing.check_plugin(loss=0.1)


def test_certain_loss_is_no_memory():
    p, a = Fraction(3, 10), Fraction(7, 10)
    assert mq.Repeater(2, p, a, loss=1).waiting_time().mean() == 1 / (a * p**2)


def test_two_segments_by_hand():
    p, q, loss = Fraction(3, 10), Fraction(7, 10), Fraction(1, 10)
    # T = 1 + (q^2 + 2pq loss) T + 2pq (1 - loss) U, and with one link U = 1 + q (1 - loss) U + ...
    stay = 1 - q * (1 - loss)
    enter = 2 * p * q * (1 - loss)
    mean = (1 + enter / stay) / (1 - q**2 - 2 * p * q * loss - enter * q * loss / stay)
    assert mq.Repeater(2, p, loss=loss).waiting_time().mean() == mean


def test_a_long_cutoff_is_rescaled():
    r = mq.Repeater(2, 0.002, 0.5, cutoff=500, loss=0.001)
    rescaled, full = r.waiting_time(method="rescaled"), r.waiting_time(method="chain")
    assert abs(rescaled.mean() / full.mean() - 1) <= rescaled.error < 1e-8
