"""The C++ source of the kernels, and compiling it for the CPU. Nothing here needs NumPy."""
