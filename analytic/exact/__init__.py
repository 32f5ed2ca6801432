"""Direct methods for the steady state, and the elimination kernels that they share."""
