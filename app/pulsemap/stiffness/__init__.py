"""Stiffness from diameter and pressure."""
