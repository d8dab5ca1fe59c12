"""PWV as a direction-of-arrival problem (Hoctor, Dentinger and Thomenius).

The two baselines of their paper are here too.
"""
