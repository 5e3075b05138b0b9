"""Models of a block, for `fit(model=...)`.

Blocks are independent. A setting left at `None` is learned from the data, and `Posterior.model`
has it filled in. `fit` also takes each model's name in snake case, such as `"mean_variance"`.
"""

from exactseg.models._block_model import BlockModel
from exactseg.models.binomial import Binomial
from exactseg.models.categorical import Categorical, Ranks
from exactseg.models.custom import Custom
from exactseg.models.exponential import Exponential
from exactseg.models.negative_binomial import NegativeBinomial
from exactseg.models.normal import MeanVariance, Normal
from exactseg.models.poisson import Poisson
from exactseg.models.variance import Variance

# Listing a model here registers it with `fit`, the command and the tests of the contract.
__all__ = [
    "Binomial",
    "BlockModel",
    "Categorical",
    "Custom",
    "Exponential",
    "MeanVariance",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "Ranks",
    "Variance",
]
