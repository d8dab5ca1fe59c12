"""The diastolic speed, from the slope of the wavefront and from its curvature.

With the wall's velocity y(x, t) and the speed c r(t), where r rises from 1 as the wall stiffens and
the blood flows,

    slope:       dy/dx   = -d/dt (y / r) / c  +  what the backward wave adds
    curvature:   d²y/dx² = d/dt (d/dt (y / r²)) / c²,   whatever the backward wave

The slope is precise, but a reflection biases it. The curvature is unbiased, but weak.

`shapes` splits the map into its mean, tilt and bend along the vessel, and `wall_law` gives r.
`slope` and `curvature` each solve their equation, `posterior` weighs the two against each other,
and `fit` runs those steps. `rise` gives the speeds later in the beat, `joints` shares evidence
between regions, and `estimator` reports the result.

Four words recur. The "filling" is the distension, from 0 at diastole to 1 at systole. A "multiple"
scales the stiffening that the exponential wall law predicts, and several are tried. The "spare
shapes" are those finer than the bend, which show the noise. A "term" is one coefficient of a beat's
cosine transform.
"""
