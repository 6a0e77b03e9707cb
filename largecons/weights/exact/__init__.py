"""The optimum as a semidefinite programme, for graphs small enough for dense matrices."""
