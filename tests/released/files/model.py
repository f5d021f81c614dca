import numpy as np

x0, beta, vectorized = np.zeros(3), 2, True
observable = {"spread": lambda x: (x * x).mean(axis=-1)}


def force(x):
    return -x - x * x * x
