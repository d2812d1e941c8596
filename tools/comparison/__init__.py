"""What tools/benchmark runs: Drover against PyTorch, OpenBLAS and LIBXSMM."""
