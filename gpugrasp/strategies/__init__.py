"""Constructions, local searches and relinkings, and the steps that they share.

"The chapter" is M. G. C. Resende and R. M. A. Silva, "GRASP: Greedy Randomized Adaptive Search
Procedures" (2009). Most algorithms here are written twice: as array code, and as a kernel in the
header of the same name under kernels/strategies/. The two twins must give the same solutions.
"""
