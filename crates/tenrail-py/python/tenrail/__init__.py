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
from ._decompose import complete, compress, cross
from ._factorize import (
    FactorMatch,
    block_terms,
    core_consistency,
    coupled_cp,
    factor_match,
    sparse_nmf,
    sparse_pca,
    symmetric_cp,
)
from ._files import load, load_labels, save
from ._formats import (
    CP,
    HT,
    TT,
    BlockTT,
    Ring,
    TTMatrix,
    TTTucker,
    Tucker,
    from_teneva,
    from_tensorly,
    from_torchtt,
)
from ._loops import MERA, PEPS, Contraction
from ._network import Network
from ._report import ConvergenceWarning, Report
from ._signal import Denoised, Harmonic, Separated, convolve, denoise, separate, tensorize, tensorize_tt
from ._solve import evolve, pinv, solve, sparse_solve
from ._spectral import (
    CanonicalVectors,
    Correlations,
    Eigenpairs,
    Subspaces,
    TraceRatio,
    Triplets,
    cca,
    eig,
    embed,
    pls,
    subspaces,
    svd,
    tensor_cca,
    trace_ratio,
)
from ._weights import ShrunkLayer, Weights, load_weights, shrink

__version__ = _tenrail.VERSION

__all__ = [
    "CP",
    "HT",
    "MERA",
    "PEPS",
    "TT",
    "BlockTT",
    "CanonicalVectors",
    "Contraction",
    "ConvergenceWarning",
    "Correlations",
    "Denoised",
    "Eigenpairs",
    "FactorMatch",
    "Harmonic",
    "Network",
    "Report",
    "Ring",
    "Separated",
    "ShrunkLayer",
    "Sparse",
    "Subspaces",
    "TTMatrix",
    "TTTucker",
    "TraceRatio",
    "Triplets",
    "Tucker",
    "Weights",
    "block_terms",
    "cca",
    "complete",
    "compress",
    "convolve",
    "core_consistency",
    "coupled_cp",
    "cross",
    "denoise",
    "eig",
    "embed",
    "evolve",
    "factor_match",
    "from_teneva",
    "from_tensorly",
    "from_torchtt",
    "load",
    "load_labels",
    "load_weights",
    "pinv",
    "pls",
    "save",
    "separate",
    "set_threads",
    "shrink",
    "solve",
    "sparse_nmf",
    "sparse_pca",
    "sparse_solve",
    "subspaces",
    "svd",
    "symmetric_cp",
    "tensor_cca",
    "tensorize",
    "tensorize_tt",
    "trace_ratio",
]


def set_threads(count: int | None = None) -> int:
    """Set the number of threads, and return it. The default is `RAYON_NUM_THREADS`, or one for each core."""
    if count is not None and not 1 <= count <= 4096:
        raise ValueError(f"the number of threads is {count}, but must be from 1 to 4096")
    return _tenrail.set_threads(count or 0)
