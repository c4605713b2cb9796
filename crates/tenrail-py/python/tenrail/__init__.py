"""Tensor networks: formats, decompositions, solvers, signal processing and learning.

Arrays go in as NumPy has them, and come back as NumPy arrays or as networks:

>>> import numpy as np, tenrail
>>> x = 1 / (1 + np.indices((20, 20, 20)).sum(0))
>>> train = tenrail.compress(x, tol=1e-6)
>>> train.ratio > 3, train.report.error <= 1e-6
(True, True)

The scikit-learn estimators are in `tenrail.estimators`.
"""

from . import _tenrail
from ._arrays import Sparse
from ._decompose import block_terms, complete, compress, coupled_cp, cross, symmetric_cp
from ._files import load, load_labels, save
from ._formats import CP, HT, TT, BlockTT, Ring, TTMatrix, Tucker, from_teneva, from_tensorly, from_torchtt
from ._network import Network
from ._report import ConvergenceWarning, Report
from ._signal import Denoised, Harmonic, Separated, convolve, denoise, separate, tensorize, tensorize_tt
from ._solve import Correlations, Eigenpairs, Triplets, cca, eig, evolve, pinv, solve, svd

__version__ = _tenrail.VERSION

__all__ = [
    "CP",
    "HT",
    "TT",
    "BlockTT",
    "ConvergenceWarning",
    "Correlations",
    "Denoised",
    "Eigenpairs",
    "Harmonic",
    "Network",
    "Report",
    "Ring",
    "Separated",
    "Sparse",
    "TTMatrix",
    "Triplets",
    "Tucker",
    "block_terms",
    "cca",
    "complete",
    "compress",
    "convolve",
    "coupled_cp",
    "cross",
    "denoise",
    "eig",
    "evolve",
    "from_teneva",
    "from_tensorly",
    "from_torchtt",
    "load",
    "load_labels",
    "pinv",
    "save",
    "separate",
    "set_threads",
    "solve",
    "svd",
    "symmetric_cp",
    "tensorize",
    "tensorize_tt",
]


def set_threads(count: int | None = None) -> int:
    """Set the number of threads, and return it. The default is `RAYON_NUM_THREADS`, or one for each core."""
    if count is not None and not 1 <= count <= 4096:
        raise ValueError(f"the number of threads is {count}, but must be from 1 to 4096")
    return _tenrail.set_threads(count or 0)
