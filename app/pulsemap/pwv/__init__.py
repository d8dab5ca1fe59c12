"""Estimators of transit speed. `methods` lists them."""
