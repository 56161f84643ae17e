title: svweave
subtitle: Structural variants genotyped on pangenome graphs
intro_text: false
show_analysis_paths: false
show_analysis_time: false
no_version_check: true
no_ai: true
fn_clean_sample_names: false
skip_versions_section: true
plots_force_interactive: true
plots_defer_loading_numseries: 1000
num_datasets_plot_limit: 1000
# Red is for a failure, and not for a sex.
table_cond_formatting_rules:
  all_columns:
    fail: [s_eq: failed]
    male: []
    female: []
