"""The proving ground: a seed in; an awkward drive, its truth, and a score for its result out.

Start at `conditions` for what is drawn at random, then `trial` and `scoring`.
"""
