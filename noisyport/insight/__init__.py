"""What a run's evaluations say about its answer. Nothing here evaluates the objective.

record       the evaluations that a result keeps
table        those as the models' evidence
axes         each parameter as a line of values to try
process      a Gaussian process over them
additive     a model that stands in for it where there are many coordinates
slices       the objective along each axis, and the part of it that is as good as the answer
explanation  puts them together
summary      the `Insight` that a user gets
"""

from noisyport.insight.explanation import explain as explain
from noisyport.insight.summary import Insight as Insight
