"""Sums of logarithms, for kernels."""

import math

from tailwatch.common.arrays import Floats
from tailwatch.common.compiling import compiled


@compiled(fastmath={"reassoc", "contract", "arcp", "nsz"})
def sum_of_logs(values: Floats, at_once: int = 128) -> float:
    """One logarithm of a product is many times faster than a logarithm of each term."""
    total = 0.0
    for first in range(0, len(values), at_once):
        block = values[first : first + at_once]
        product = 1.0
        for t in range(len(block)):
            product *= block[t]
        if 1e-250 < product < 1e250:
            total += math.log(product)
        else:
            for value in block:
                total += math.log(value)
    return total
