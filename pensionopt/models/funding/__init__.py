"""Time-consistent contributions and investment for a defined-benefit plan (Josa-Fombellida and Navas)."""

from pensionopt.models.funding.economy import FundingEconomy
from pensionopt.models.funding.problem import Funding

__all__ = ["Funding", "FundingEconomy"]
