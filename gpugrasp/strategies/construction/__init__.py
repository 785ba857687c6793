"""The randomised greedy constructions of section 3 of the chapter.

base.py holds Algorithm 3. Schemes that share a kernel share a file:

    semi_greedy.py    3.1 semi-greedy, and 3.3 random plus greedy
    sample_greedy.py  3.2 sample greedy
    proportional.py   3.4 proportional greedy, and 3.6 long-term memory
    reactive.py       3.5 reactive GRASP
    biased.py         3.7 biased sampling, and the list by cardinality of 3.1
    perturbation.py   3.8 cost perturbation

classwise.py and uniform.py hold two schemes that are not in the chapter.
"""
