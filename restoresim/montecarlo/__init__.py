"""Paired Monte Carlo studies, in which every policy meets the same sampled storms and durations.

A *replication* is one sample, simulated once under each policy. A *sweep* repeats that in each
*cell*, which is one combination of the values of some varied settings.

`runner.compare` builds a `Study`, hands the `batches` of its `agenda` to `workers` and keeps them
in a `store.StudyFolder`. A batch runs on the reference simulation, or on the engine by way of
`fast`. `findings` and `responses` compute the statistics of a plain study and of a sweep, and
`agreement` those of a fast study's checks. `Comparison` and `Sweep` add figures, text and saving.
"""

from restoresim.montecarlo.comparison import Comparison
from restoresim.montecarlo.runner import compare
from restoresim.montecarlo.sweep import Sweep, load_comparison

__all__ = ["Comparison", "Sweep", "compare", "load_comparison"]
