"""Constraints written as text: parsed, never evaluated, then applied to a model's named quantities."""
