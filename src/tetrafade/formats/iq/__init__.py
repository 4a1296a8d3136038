"""A software radio's recording in (SigMF, WAV or raw), a `Recording` of levels out.

Start at `reader`. The signal processing is in `tetrafade.air`.
"""
