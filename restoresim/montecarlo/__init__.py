"""Paired Monte Carlo studies: every policy meets the same sampled truths."""

from restoresim.montecarlo.comparison import Comparison
from restoresim.montecarlo.runner import compare
from restoresim.montecarlo.sweep import Sweep, load_comparison

__all__ = ["Comparison", "Sweep", "compare", "load_comparison"]
