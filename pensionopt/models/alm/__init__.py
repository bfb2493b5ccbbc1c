"""General asset-liability management: the analyst's own fund, tree and rules."""

from pensionopt.models.alm.problem import ALM

__all__ = ["ALM"]
