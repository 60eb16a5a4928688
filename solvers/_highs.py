"""How the solvers set up HiGHS, and how far they trust its floating-point answers."""

# What a whole CS costs in HiGHS, whose tolerances are absolute: 1e-6 there is 1e-11 of a CS.
SCALE = 2.0**17
# In CS: how far the bounds of an unfinished solve are distrusted.
BOUND_MARGIN = 1e-6

OPTIONS: dict[str, bool | int | float | str] = {
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    # Measured to cost more than they save on these programs.
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
