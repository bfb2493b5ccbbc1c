"""All that is needed to extend pensionopt. The built-in models are written against these same classes.

| To add                 | Subclass      | Set                           | Write                              |
|------------------------|---------------|-------------------------------|------------------------------------|
| A model on a tree      | `NodeProblem` | `model_name`, and its fields  | `at_node`                          |
| Any other model        | `Problem`     | `model_name`, and its fields  | `answer`, and `formulate` to build |
| A generator of trees   | `Generator`   | `return_kind`, `can_continue` | `draw_series`, `opening_at`        |
| An objective of `alm`  | `Objective`   | `name`, `label`               | `reward`, `by_path`                |
| A measure for rules    | `Measure`     | `name`, `over`, `only`        | `ratios`                           |
| A solver               | `Backend`     | `name`, `kinds`               | `solve`, and three small methods   |

A **problem** is frozen parameters, and holds no tree. `TreeProblem` is one that is solved on a tree. Its `answer` is
given a `Run`, with the tree, the rules and the solver, and returns a `Result`. It raises `InputError` for bad input,
and leaves infeasibility to `Run.solve`. With `Stressable`, it turns a `Shock` into changes to its study's keys.

A **generator** fills the shape in a `Draw` from that draw's random numbers alone, so that a seed fixes its tree.

An **objective** is written twice: `reward` for a `Node`, and `by_path` for a `Course`, which is a plan that has been
played. The figure that is reported is the second, and a run fails if the two disagree.

A **measure** gives a `Ratio` at each node. The framework adds the rule's constraints, its shadow price, and its part in
a conflict.

A **back end** minimises a `Program` under a `Request`, and returns an `Outcome`. It is not trusted: the residuals of
its answer are checked in the user's units.

A result's **presentation** is data. A `Presentation` has a `Label` for each figure and a `Chart` for each picture, so
that the terminal, the page and the workbook need know no model.
"""

from pensionopt.modelling.labels import declare_unit
from pensionopt.modelling.node import Node, Scope
from pensionopt.modelling.problem import Problem, TreeProblem
from pensionopt.modelling.rules.rule import Measure, Ratio, Rule
from pensionopt.modelling.run import Run
from pensionopt.modelling.stress import PortfolioGap, Stressable
from pensionopt.models.alm.objectives.contract import Course, Objective, declare_money
from pensionopt.models.node_program import NodeProblem
from pensionopt.parameters import Count, NonNegative, Number, Parameters, Positive, Rate, Share
from pensionopt.results import Chart, Label, Presentation
from pensionopt.scenarios.generator import Draw, Generator
from pensionopt.scenarios.shocks import Shock
from pensionopt.solvers.backend import Backend, Outcome, Request
from pensionopt.solvers.program import Kind, Program

__all__ = [
    "Backend",
    "Chart",
    "Count",
    "Course",
    "Draw",
    "Generator",
    "Kind",
    "Label",
    "Measure",
    "Node",
    "NodeProblem",
    "NonNegative",
    "Number",
    "Objective",
    "Outcome",
    "Parameters",
    "PortfolioGap",
    "Positive",
    "Presentation",
    "Problem",
    "Program",
    "Rate",
    "Ratio",
    "Request",
    "Rule",
    "Run",
    "Scope",
    "Share",
    "Shock",
    "Stressable",
    "TreeProblem",
    "declare_money",
    "declare_unit",
]
