"""What the vector methods share: those that give each goal a value for each fact, and remember what was seen.

Such a method supplies the values (`assembly.py` stores them) and turns them into scores (`scorer.py`).
"""
