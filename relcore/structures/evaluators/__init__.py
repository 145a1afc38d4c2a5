"""Reliability from a structure and the distribution of each type's working units: by its signature or its diagram."""

from relcore.structures.evaluators.base import Counts, Evaluator, evaluate
from relcore.structures.evaluators.by_diagram import DiagramEvaluator
from relcore.structures.evaluators.by_signature import SignatureEvaluator

__all__ = ["Counts", "DiagramEvaluator", "Evaluator", "SignatureEvaluator", "evaluate"]
