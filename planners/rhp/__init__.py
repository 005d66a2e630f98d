"""The receding-horizon planner of Emam et al. (2020). Equation numbers are the paper's."""
