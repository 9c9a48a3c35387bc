"""The usual bands of frequency."""

BAND_NAMES = ("delta", "theta", "alpha", "beta", "gamma")
# In Hz. The outer edges are those of the filter's band.
BAND_EDGES = (4.0, 8.0, 13.0, 30.0)
