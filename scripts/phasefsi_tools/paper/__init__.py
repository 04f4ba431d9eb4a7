"""The examples of Hong and Wang (arXiv:2109.07361), from the cases in jobs/paper/."""
