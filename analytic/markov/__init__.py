"""From a scenario to its Markov chain: the rules, the states, the events and their limits."""
