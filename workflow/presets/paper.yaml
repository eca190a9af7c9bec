# The paper's benchmark: 96 Gaussian samples, each through every solver.
#   snakemake --cores all --configfile workflow/presets/paper.yaml

datasets:
  - name: "{covariance}-n{n}-m{dimension}-seed{seed}"
    gaussian:
      n: [1000, 3000, 10000, 30000]
      dimension: [3, 10, 30, 100]
      covariance: [isotropic, decaying]
      seed: [1, 2, 3]

solvers: [magscale, scipy]

# SciPy's time grows as n cubed, and it needs 22 GB at 30,000 points. These limits suit a small
# machine. On a large one, add: --config limits='{scipy: {max_points: 30000, max_seconds: 36000}}'
limits:
  scipy:
    max_points: 3000
    max_seconds: 3600
    exempt:
      - isotropic-n10000-m3-seed1
      - isotropic-n10000-m100-seed1
      - decaying-n10000-m10-seed1
      - decaying-n10000-m30-seed1
