"""Algorithm 1 of Zhao, Hu, Mishra and Ng, arXiv:2507.03915, on CVXPY and Clarabel.

docs/reproduction.md lists where it differs from the printed form, and why.
"""
