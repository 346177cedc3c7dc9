"""The experiments of Chalkiadakis et al., section 7."""
