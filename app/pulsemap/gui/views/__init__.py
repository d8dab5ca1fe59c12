"""The tabs under the cine: the map, and each method's charts."""
