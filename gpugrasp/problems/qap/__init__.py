"""The quadratic assignment problem. It is the example of a problem with a hand-written kernel.

Read the files in this order:

- problem.py has the public class, which checks the data and scores solutions on it.
- formulation.py turns that into what the strategies search, with the help of flows.py.
- states.py has the construction and the moves in array code. Every general strategy runs on those,
  and kernels/problems/qap/formulation.h is their twin in C++.
- growth.py adds a construction and a relinking in the kernel language.
- tuning.py chooses the default strategies and their numbers.
- formats.py and generate.py read instances and make random ones.

This file names the kernels and registers the problem. It imports no NumPy, so that --help is quick.
"""

from gpugrasp.problems.entry import Entry, KernelType, routines_in

# The default plans use these general kernels, so a wheel has them ready.
_DEFAULTS = ("SampleGreedy", "Best", "Tabu", "Sweeps", "Path")
_ROUTINES = routines_in(__name__, "growth.LayoutGrowth", "growth.LayoutRegrowth")
QAP_32 = KernelType("Qap32", "problems/qap/formulation.h", _DEFAULTS, routines=_ROUTINES)
QAP_64 = KernelType("Qap64", "problems/qap/formulation.h", _DEFAULTS, routines=_ROUTINES)

ENTRIES = (Entry(name="qap", benchmark_size=100, kernel_types=(QAP_32, QAP_64), either_sense=True),)
