"""Tokens for SASL OAUTHBEARER.

`source.py` says what a source of tokens is. `endpoint.py`, `file.py` and `msk.py` are the three that there are.
`provider.py` keeps the current token for all connections of a process, and renews it.
"""
