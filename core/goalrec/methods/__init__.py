"""The recognition methods. Each has a folder, fulfils `contract.py` and `scorer.py`, and is listed in `registry.py`."""
