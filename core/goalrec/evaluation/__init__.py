"""Precision, accuracy and spread on labelled problems."""
