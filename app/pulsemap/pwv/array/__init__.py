"""PWV as a direction-of-arrival problem (Hoctor, Dentinger and Thomenius), and the two baselines of their paper."""
