"""Paired Monte Carlo studies, in which every policy meets the same sampled storms and durations.

A *replication* is one sample, simulated once under each policy. A *sweep* repeats that in each
*cell*, which is one combination of the values of some varied settings.

`runner.compare` builds a `Study`, hands its replications to `workers` and keeps them in a
`store.StudyFolder`. `findings` and `responses` compute the statistics of a plain study and of a
sweep, and `Comparison` and `Sweep` add figures, text and saving to those.
"""

from restoresim.montecarlo.comparison import Comparison
from restoresim.montecarlo.runner import compare
from restoresim.montecarlo.sweep import Sweep, load_comparison

__all__ = ["Comparison", "Sweep", "compare", "load_comparison"]
