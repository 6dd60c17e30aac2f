"""Several objectives: what the engine needs in order to find a front in place of one point.

    objectives   what the user asked for, and where each output lies in an event and in the evidence
    beliefs      the shared Gaussian process, once for each output, which also looks for `waves`
    volume       the hypervolume, as a mean over rays
    survey       the front by the models' account
    proposer     the member that evaluates where the front has most to gain, by `worth`
    plan         whose turn it is, and the weighted problem that any other solver is given
    judge        the few points to offer
    estimates    their figures, from fresh evaluations or from the models
    engine       the engine with these parts in place

Every objective is minimised here. None of this is built for a run with one objective.
"""
