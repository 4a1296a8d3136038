"""Estimates the fast fading: the K-factor, Nakagami m, Doppler spread and the curves.

Start at `theory`, for the models, and `moments`, for the simplest estimators. `variogram` has the
estimator of K and m that shadowing does not disturb. A constant that is "measured on the proving
ground" was chosen on seeds under 2,000 of `simulate/proving`, so that 95 % intervals hold.
"""
