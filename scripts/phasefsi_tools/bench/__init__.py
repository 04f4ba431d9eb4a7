"""The benchmark: the solver beside FFTW and the memory system, in one run."""
