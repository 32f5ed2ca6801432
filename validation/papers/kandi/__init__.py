"""Kandi et al.: three exact methods for a ladder of thresholds, and what the thresholds do. Their F is `up`."""

from validation.papers.experiment import Paper
from validation.papers.kandi.methods import table_1
from validation.papers.kandi.thresholds import figure_7, figures_2_3, figures_4_6

PAPER = Paper(
    'Kandi, Aït-Salaht, Castel-Taleb and Hyon, "Mathematical methods for performance analysis of hysteresis queues"',
    lambda small: [table_1(small), figures_2_3(), figures_4_6(), figure_7()],
)
