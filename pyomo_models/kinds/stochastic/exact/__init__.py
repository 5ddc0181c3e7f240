"""The exact method: the Markov decision process in full, with bounds that prove its optimum."""
