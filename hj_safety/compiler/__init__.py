"""What is added to numba, so that its machine code is made soon and kept."""
