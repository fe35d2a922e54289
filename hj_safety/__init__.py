"""Hamilton-Jacobi collision avoidance for quadrotors."""
