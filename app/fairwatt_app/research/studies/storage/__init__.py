"""The experiment of Paniah et al., section V, on a folder's own wind and prices."""
