"""The colours that mean the same in every plot, on screen and in print."""

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
WALL_COLOURS = {"anterior": "#F0E442", "posterior": "#56B4E9"}
IMT_COLOURS = {
    "intima": "#FFFFFF",
    "adventitia": "#E69F00",
    "stretch": "#E69F00",
    "plaques": "#D55E00",
}
CANDIDATE_COLOUR = "#CC79A7"
REGION_COLOUR = "#00B386"
TRANSITION_COLOUR = "#CC79A7"
REGION_COLOURS = ("#00B386", "#8F8FFF", "#E69F00", "#56B4E9", "#D55E00")
WINDOW_COLOUR = "#E69F00"
FEATURE_COLOURS = {
    "zero_crossing": "#999999",
    "upstroke_25": "#56B4E9",
    "upstroke_50": "#00B386",
    "peak": "#D55E00",
    "max_first_derivative": "#CC79A7",
    "max_second_derivative": "#E69F00",
}


def region_colour(number: int) -> str:
    """Return a region's colour. The colours repeat when there are many regions.

    Parameters
    ----------
    number : int
        Of the region, counted from 0.

    Returns
    -------
    str
        As "#RRGGBB".
    """
    return REGION_COLOURS[number % len(REGION_COLOURS)]
