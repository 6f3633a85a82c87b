"""What all kernels share: compiling, vector types and tasks."""
