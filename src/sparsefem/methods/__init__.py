"""A folder for each family: its regularisers, its solvers' options and its iterations."""
