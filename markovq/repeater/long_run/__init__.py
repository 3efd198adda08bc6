"""A repeater that keeps running after each delivery.

A repeater enters. Its deliveries per step and their mean quality leave: from one waiting time where
a delivery leaves nothing behind, else from the stationary law of its chain, else by simulation.
"""
