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
