"""How kernels are compiled. Nothing here knows of scheduling."""
