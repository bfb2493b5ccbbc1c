"""The cheapest reference portfolio for a return guarantee (Consiglio, Tumminello and Zenios)."""

from pensionopt.models.guarantee.problem import Guarantee

__all__ = ["Guarantee"]
