"""The virtual sensor as Rollins et al. 2014 published it."""
