"""Distributions, and the streams of random numbers drawn from them."""
