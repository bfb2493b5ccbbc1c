"""A model of the user's own, written as Pyomo for one node."""

from pensionopt.models.node_program.problem import NodeProblem, NodeProgram

__all__ = ["NodeProblem", "NodeProgram"]
