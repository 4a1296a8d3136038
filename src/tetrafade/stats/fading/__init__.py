"""Estimates the fast fading: the K-factor, Nakagami m, Doppler spread and the curves.

Start at `theory`, for the models, and `moments`, for the simplest estimators.
"""
