"""Takes a nominal program, an uncertainty set and each flow's information base, and gives the robust
counterpart, with affine decision rules as its recourse.
"""
