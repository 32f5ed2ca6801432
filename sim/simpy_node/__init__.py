"""The SimPy node: the readable definition of the model."""
