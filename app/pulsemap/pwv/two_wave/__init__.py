"""The two-wave fit: a forward and a backward wave at each frequency, and a gain for each line.

    Y(x, f) = g(x) [A(f) exp(-jkx) + B(f) exp(+jkx)],   k² = (2πf)² q / (1 + 2jπfτ),   q = 1 / c²

The gain g is real, and τ is the wall's viscous lag. `window` solves for the waves, `solver` for q,
τ and g, `uncertainty` judges q, and `estimator` reports it. `separation` parts the two waves,
`plausibility` refuses a fit to noise, and `joints` shares evidence between regions.
"""
