"""What every other layer may use: types, checks of single values, jobs and the compiled core."""
