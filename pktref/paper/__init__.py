"""The algorithm of Even, Medina and Rosén, a function for each statement."""
