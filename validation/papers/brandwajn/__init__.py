"""Brandwajn et al.: soft thresholds, delays and general arrivals, in four case studies."""

from validation.papers.brandwajn.bursts import example_2
from validation.papers.brandwajn.energy import example_4
from validation.papers.brandwajn.sources import example_1, example_3
from validation.papers.experiment import Paper

PAPER = Paper(
    'Brandwajn, Begin, Castel-Taleb and Atmaca, "A Study of Systems with Multiple Operating Levels, Soft Thresholds '
    'and Hysteresis"',
    lambda small: [example_1(), example_2(small), example_3(small), example_4(small)],
)
