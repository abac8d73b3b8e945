"""What makes kernels: compiling, caching, records and SIMD."""
