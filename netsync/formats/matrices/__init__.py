"""Square matrices, as NumPy, SciPy, MATLAB and Matrix Market store them."""
