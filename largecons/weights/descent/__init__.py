"""The FSSC by gradient descent on the extremal eigenvalue clusters."""
