"""Kuaban et al.: a fixed pool with reneging and resubmission, over time."""

from validation.papers.experiment import Paper
from validation.papers.kuaban.over_time import figures_3_4, figures_5_6
from validation.papers.kuaban.parameters import figures_7_8, figures_9_10, figures_11_12

PAPER = Paper(
    'Kuaban, Soodan, Kumar and Czekalski, "Performance Evaluations of a Cloud Computing Physical Machine with Task '
    'Reneging and Task Resubmission (Feedback)"',
    lambda small: [figures_3_4(), figures_5_6(), figures_7_8(), figures_9_10(), figures_11_12()],
    # A replication gives one sample of an instant, so precision is far dearer than in the steady state.
    margin=0.05,
)
