"""Subclasses for the parts of Faust that lose data or handle one event at a time. Each file says why.

They lean on internals of faust-streaming 0.15.3 and aiokafka 0.14.0, which is why both are pinned.
"""
