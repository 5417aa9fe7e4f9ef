"""Precision, accuracy and spread on labelled problems and labelled traces."""
