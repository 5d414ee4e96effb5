"""Lane values: one number for each path, for many paths at once.

Mathematics written with these functions runs on NumPy arrays (`arrays`), on dual numbers (`dual`), and as one
fused vector kernel (`kernel`). This layer knows no finance, and nothing outside it knows LLVM.
"""

from mlmc_cli.lanes.block import Block, Noise, Program
from mlmc_cli.lanes.dual import Direction, Dual, jacobian, numbers, primal, quadratic_form, tangent, value_and_slope
from mlmc_cli.lanes.functions import (
    Array,
    Lanes,
    Mask,
    Tree,
    cos,
    exp,
    floor,
    gather,
    greatest,
    is_whole,
    least,
    log,
    matvec,
    maximum,
    minimum,
    normal_cdf,
    one_minus_decay,
    per_asset,
    positive,
    power,
    row,
    sin,
    sqrt,
    tanh,
    total,
    where_positive,
)
from mlmc_cli.lanes.tables import Rows, piece

__all__ = [
    "Array", "Block", "Direction", "Dual", "Lanes", "Mask", "Noise", "Program", "Rows", "Tree", "cos", "exp",
    "floor", "gather", "greatest", "is_whole", "jacobian", "least", "log", "matvec", "maximum", "minimum", "normal_cdf",
    "numbers", "one_minus_decay", "per_asset", "piece", "positive", "power", "primal", "quadratic_form", "row", "sin",
    "sqrt", "tangent", "tanh", "total", "value_and_slope", "where_positive",
]  # fmt: skip
