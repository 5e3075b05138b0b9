"""Where a noisy series changes, and how sure you can be: the exact change-point posterior.

Start with `fit`. A block is a stretch of the series without a change, and a partition is one way to
cut the series into blocks. A change point `t` means that `y[t]` opens a new block. Indices count
from 0, and a range includes its start but not its stop.

The examples in all docstrings assume `import numpy as np`, `import pandas as pd` and
`import exactseg`.

Examples:
    >>> exactseg.fit([1.1, 0.9, 1.0, 1.2, 5.1, 4.8, 5.0, 5.2]).map.changepoints
    array([4])
"""

from exactseg import datasets, metrics, models, priors
from exactseg._api.fit import fit
from exactseg._api.metropolis import metropolis_hastings
from exactseg._api.partition import Partition
from exactseg._api.posterior import Posterior
from exactseg._base.extension import __version__, build_info
from exactseg._base.frozen import _blank as _blank
from exactseg._diagnostics.warning import ResidualWarning
from exactseg._draws.draws import Draws
from exactseg._many.fit_many import fit_many
from exactseg._many.posteriors import Posteriors
from exactseg._stream.stream import Stream
from exactseg._trend.trend_filter import TrendFit, trend_filter
from exactseg._validation.report import Validation
from exactseg._validation.validate import validate
from exactseg.models.paper import Model

__all__ = [
    "Draws",
    "Model",
    "Partition",
    "Posterior",
    "Posteriors",
    "ResidualWarning",
    "Stream",
    "TrendFit",
    "Validation",
    "__version__",
    "build_info",
    "datasets",
    "fit",
    "fit_many",
    "metrics",
    "metropolis_hastings",
    "models",
    "priors",
    "trend_filter",
    "validate",
]
