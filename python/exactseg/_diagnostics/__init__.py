"""The signs that the data do not fit the model, and the warning that names them."""
