"""Scans with a known answer, for the samples and the tests."""
