"""The two-wave fit: one forward and one backward wave at each frequency, and a real gain for each line.

    Y(x, f) = g(x) [A(f) exp(-jkx) + B(f) exp(+jkx)],   k² = (2πf)² q / (1 + 2jπfτ),   q = 1 / c²

`window` solves for the waves, `solver` for q, τ and g, `uncertainty` judges q, and `estimator` reports it.
"""
