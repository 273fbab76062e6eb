"""Near-infrared light curves and distances, after Mandel et al. (2009, ApJ 704, 629).

Equation, table and figure numbers in this package are that paper's.
"""
